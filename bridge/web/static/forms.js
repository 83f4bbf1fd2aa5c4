// Forms made from the file's JSON Schema, and saving what they hold.
// A value is text, a mapping, or `[yaml]`: one line of YAML, such as `!secret name` or a list.

import { get, request } from "./api.js";
import { h, toast, withCode, words } from "./dom.js";

const TRUE = ["true", "yes", "on", "1"];
const LABELS = {
  raw_i2c: "Raw I²C",
  tls: "TLS",
  pullup: "Pull-up",
  pullups: "Pull-ups",
  dip_address: "DIP address",
  ntc: "NTC",
  uart: "UART",
};

let catalogue = null;
let serial = 0;

/** The catalogue of types, the file's values, and a way to save changes unless the file has changed since. */
export async function openFile() {
  catalogue ??= await get("api/config/schema");
  const { body, version } = await request("GET", "api/config/tree");
  const save = async (changes) =>
    reportSaved((await request("POST", "api/config/tree", { changes }, version)).body);
  return { ...body, catalogue, save };
}

export function reportSaved({ failed, new_warnings }) {
  if (failed.length) toast(`Saved, but not in force: ${failed[0]}`);
  else toast("Saved.", "good");
  for (const warning of new_warnings.slice(0, 2)) toast(warning, "warning");
}

/** The schema of one type, in a mapping from names to typed things. */
export function schemaOf(named, type) {
  const found = named.additionalProperties.allOf.find((one) =>
    new RegExp(one.if.properties.type.pattern).test(type),
  );
  const { type: _, entities: __, ...properties } = found?.then.properties ?? {};
  return { properties, required: found?.then.required ?? [] };
}

/** `kitchen_window` for `Kitchen window`, since the bridge shows that as the same name. */
export function keyFor(name) {
  return /^[A-Za-z][a-z0-9]*( [a-z0-9]+)*$/.test(name) ? name.toLowerCase().replaceAll(" ", "_") : name;
}

export function labelled(label, input, description) {
  const hint = description && h("small", { id: `hint-${++serial}` }, withCode(description));
  input.id = `field-${++serial}`;
  if (hint) input.setAttribute("aria-describedby", hint.id);
  const caption = h("label", { for: input.id }, label);
  return input.type === "checkbox"
    ? h("div.field.check", input, caption, hint)
    : h("div.field", caption, input, hint);
}

/** `choices` are values, or pairs of a value and its label. */
export function select(choices, value, attributes = {}) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  if (value && !pairs.some(([own]) => own === value)) pairs.push([value, value]);
  const element = h(
    "select",
    attributes,
    pairs.map(([own, label]) => h("option", { value: own }, label)),
  );
  if (value != null && pairs.some(([own]) => own === value)) element.value = value;
  return element;
}

function asText(value) {
  if (value == null || typeof value === "string") return value ?? "";
  if (Array.isArray(value)) return value[0];
  const inner = (item) =>
    typeof item === "string" && !/^[\w/][\w/.-]*$/.test(item) ? JSON.stringify(item) : asText(item);
  return `{${Object.entries(value)
    .map(([key, item]) => `${inner(key)}: ${inner(item)}`)
    .join(", ")}}`;
}

const isReference = (text) => /^!(secret|env) /.test(text);

/** An input for one option, and its text, which is empty while the option is left to its default. */
function control(key, schema, text, isRequired, choices) {
  const isBoolean = schema.enum?.includes("yes");
  if (isBoolean && "default" in schema && !isReference(text)) {
    const usual = TRUE.includes(String(schema.default));
    const input = h("input", { type: "checkbox", checked: text ? TRUE.includes(text.toLowerCase()) : usual });
    return [input, () => (input.checked === usual ? "" : String(input.checked))];
  }
  const usual = schema.default == null || typeof schema.default === "object" ? "" : String(schema.default);
  choices ??= isBoolean
    ? ["true", "false"]
    : schema.enum && [...new Set(schema.enum.filter((one) => typeof one !== "boolean").map(String))];
  // Nothing is chosen for the user: a channel that was overlooked would become an output.
  const unset = isRequired ? "Choose…" : usual ? `${usual} (default)` : "Not set";
  const none = isRequired && choices?.length === 1 ? [] : [["", unset]];
  const type = key === "password" && !isReference(text) ? "password" : "text";
  const attributes = {
    type,
    value: text,
    placeholder: usual,
    spellcheck: "false",
    autocapitalize: "off",
    autocomplete: type === "password" ? "new-password" : "off",
  };
  const input = choices ? select([...none, ...choices], text) : h("input", attributes);
  input.required = isRequired;
  return [input, () => (type === "password" ? input.value : input.value.trim())];
}

/** Required options, those in `first` and those that have a value are shown; the others are folded away. */
export function optionsForm({ properties, required }, written = {}, { first = [], choices = {} } = {}) {
  const fields = Object.entries(properties).map(([key, schema]) => {
    const [input, read] = control(key, schema, asText(written[key]), required.includes(key), choices[key]);
    const isCompound =
      Boolean(schema.anyOf) || [schema.type].flat().some((type) => type === "array" || type === "object");
    const value = () =>
      isReference(read()) || (isCompound && /^[[{]/.test(read())) ? [read()] : read() || null;
    const element = labelled(LABELS[key] ?? words(key), input, schema.description);
    return {
      key,
      input,
      read,
      value,
      element,
      initial: read(),
      isShown: required.includes(key) || first.includes(key) || read() !== "",
    };
  });
  const folded = fields.filter((field) => !field.isShown).map((field) => field.element);
  return {
    shown: fields.filter((field) => field.isShown).map((field) => field.element),
    folded: folded.length > 0 && h("details", h("summary", "More options"), h("div.fields", folded)),
    input: (key) => fields.find((field) => field.key === key)?.input,
    values: () =>
      Object.fromEntries(fields.filter((field) => field.read()).map((field) => [field.key, field.value()])),
    /** Only what was touched, so that the rest stays in the file as it was written. */
    changes: (path) =>
      fields
        .filter((field) => field.read() !== field.initial)
        .map((field) => ({ path: [...path, field.key], value: field.value() })),
  };
}

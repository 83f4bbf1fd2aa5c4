// Dialogs that change the file, and those for chips, adapters and the broker.

import { busy, fill, h, problem } from "./dom.js";
import { keyFor, labelled, openFile, optionsForm, schemaOf, select } from "./forms.js";
import { house } from "./live.js";

export const pathOf = (node) => [node.adapter ? "devices" : "adapters", node.id];
const isMapping = (value) => value?.constructor === Object;

/** `save` and `remove` may throw, and the dialog then stays open with the mistakes. */
export function dialog(title, body, save, remove) {
  const trouble = h("div");
  const run = (button, work) =>
    busy(
      button,
      () => work().then(() => element.close()),
      (error) => {
        fill(trouble, problem(error));
        trouble.scrollIntoView({ block: "nearest" });
      },
    );
  const submit = h("button.primary", { type: "submit" }, "Save");
  const onsubmit = (event) => {
    event.preventDefault();
    run(submit, save);
  };
  const confirm = ({ target }) =>
    target.textContent === "Remove" ? fill(target, "Really remove") : run(target, remove);
  const buttons = [
    remove && h("button.danger", { onclick: confirm }, "Remove"),
    h("span.grow"),
    h("button", { onclick: () => element.close() }, "Cancel"),
    submit,
  ];
  const form = h(
    "form",
    { onsubmit },
    h("h2", title),
    h("div.stack.scrolls", body, trouble),
    h("footer.tools", buttons),
  );
  const onclose = () => {
    element.remove();
    // The button that opened it is gone if the view was drawn anew.
    if (document.activeElement === document.body)
      document.querySelector("main").focus({ preventScroll: true });
  };
  const element = h("dialog", { "aria-label": title, onclose }, form);
  document.body.append(element);
  element.showModal();
}

/** A form whose options follow its choice of type. What was typed survives a change of type. */
export function typedForm(head, type, written, makeForm) {
  const [fields, more] = [h("div.fields", head), h("div")];
  const typed = { element: [fields, more], form: null, wasRetyped: false };
  const draw = () => {
    typed.wasRetyped = typed.form !== null;
    typed.form?.shown.forEach((field) => field.remove());
    typed.form = makeForm(type.value, typed.form?.values() ?? written);
    fields.append(...typed.form.shown);
    fill(more, typed.form.folded);
  };
  type.addEventListener("change", draw);
  draw();
  return typed;
}

function without(schema, ...keys) {
  return {
    ...schema,
    properties: Object.fromEntries(Object.entries(schema.properties).filter(([key]) => !keys.includes(key))),
  };
}

/** What a new chip's entry begins with. One with pins or outputs gets no entity until the user names one. */
export function chipEntry(catalogue, type, options) {
  return { type, ...options, ...(catalogue.chips[type].blank ? { entities: {} } : {}) };
}

/** `found` is what a scan has told of it. */
export async function editChip(adapter, found = null) {
  const { catalogue, save } = await openFile();
  const likely = found?.choices.map((choice) => choice.type) ?? [];
  const kinds = [...new Set([...likely, ...Object.keys(catalogue.chips)])];
  const type = select([["", "Choose…"], ...kinds], found?.identified ? likely[0] : "", { required: true });
  const name = h("input", { required: true, autocomplete: "off", placeholder: "Relay board" });
  const buses = [
    adapter,
    ...house.nodes.filter((node) => node.adapter === adapter.id && catalogue.chips[node.type]?.multiplexer),
  ];
  const start = { adapter: adapter.id, address: found?.address, ...found?.options };
  const typed = typedForm([labelled("Name", name), labelled("Type", type)], type, start, (kind, values) => {
    const schema = without(schemaOf(catalogue.schema.properties.devices, kind), "name");
    return optionsForm(
      schema,
      { ...start, ...values },
      { first: buses.length > 1 ? ["bus"] : [], choices: { adapter: buses.map((node) => node.id) } },
    );
  });
  const add = () =>
    save([
      {
        path: ["devices", keyFor(name.value.trim())],
        value: chipEntry(catalogue, type.value, typed.form.values()),
        new: true,
      },
    ]);
  dialog(`Add a chip to ${adapter.name}`, typed.element, add);
}

export async function editNode(node) {
  const { tree, catalogue, save } = await openFile();
  const path = pathOf(node);
  const form = optionsForm(
    schemaOf(catalogue.schema.properties[path[0]], node.type),
    tree[path[0]]?.[node.id],
    { first: ["name"] },
  );
  const remove = async () => {
    await save([{ path, value: null }]);
    location.hash = "#/";
  };
  dialog(
    `Settings of ${node.name}`,
    [h("div.fields", form.shown), form.folded],
    () => save(form.changes(path)),
    remove,
  );
}

export function brokerForm({ tree, catalogue }) {
  return optionsForm(catalogue.schema.properties.mqtt, isMapping(tree.mqtt) ? tree.mqtt : {}, {
    first: ["host", "port", "username", "password"],
  });
}

export async function editBroker() {
  const file = await openFile();
  const form = brokerForm(file);
  dialog("The broker", [h("div.fields", form.shown), form.folded], () => file.save(form.changes(["mqtt"])));
}

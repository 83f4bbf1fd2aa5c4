// Adding and changing entities, chips, adapters and the broker.

import { busy, fill, h, problem, words } from "./dom.js";
import { keyFor, labelled, openFile, optionsForm, schemaOf, select } from "./forms.js";
import { house } from "./live.js";

const FIRST = ["channel", "open_channel", "close_channel", "travel_time", "invert", "device_class"];

const pathOf = (node) => [node.adapter ? "devices" : "adapters", node.id];
const isMapping = (value) => value?.constructor === Object;

/** `save` and `remove` may throw, and the dialog then stays open with the mistakes. */
function dialog(title, body, save, remove) {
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
  const element = h("dialog", { "aria-label": title, onclose: () => element.remove() }, form);
  document.body.append(element);
  element.showModal();
}

/** A form whose options follow its choice of type. What was typed survives a change of type. */
function typedForm(head, type, written, makeForm) {
  const [fields, more] = [h("div.fields", head), h("div")];
  const typed = { element: [fields, more], form: null };
  const draw = () => {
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

/** Without `entity` it adds one, beginning with `guess`, in the place of `replaced` if that is given. */
export async function editEntity(node, entity = null, guess = {}, replaced = null) {
  const { tree, catalogue, save } = await openFile();
  const path = [...pathOf(node), "entities"];
  const listed = tree[path[0]]?.[node.id]?.entities;
  // A node without `entities` has one for each channel. They would vanish as soon as it names one.
  const defaults = listed === undefined ? node.entities.filter((one) => one.type) : [];
  const asWritten = (one) => ({ type: one.type, channel: one.channels[0] });
  const written = entity ? (listed?.[entity.id] ?? asWritten(entity)) : guess;

  const others = node.entities.filter((one) => one !== entity && one !== replaced && !defaults.includes(one));
  const taken = new Set(others.flatMap((one) => one.channels ?? []));
  const free = (roles) =>
    Object.keys(node.channels).filter(
      (name) => !taken.has(name) && node.channels[name].roles.some((role) => roles.includes(role)),
    );
  const fitting = Object.keys(catalogue.entities).filter((kind) =>
    Object.values(catalogue.entities[kind]).some((roles) => free(roles).length),
  );
  const kinds = (fitting.length ? fitting : Object.keys(catalogue.entities)).map((kind) => [
    kind,
    words(kind),
  ]);
  const type = select(kinds, entity?.type ?? guess.type);
  const name = h("input", { required: true, autocomplete: "off", placeholder: "Kitchen lamp" });
  const typed = typedForm(
    [!entity && labelled("Name", name), labelled("Type", type)],
    type,
    written,
    (kind, values) => {
      const schema = schemaOf(catalogue.schema.definitions.entities, kind);
      const choices = Object.fromEntries(
        Object.entries(catalogue.entities[kind]).map(([option, roles]) => [option, free(roles)]),
      );
      return optionsForm(entity ? schema : without(schema, "name"), values, {
        first: ["name", ...FIRST],
        choices,
      });
    },
  );

  const keepDefaults = (...gone) => {
    const values = Object.entries(typed.form.values());
    const used = values
      .filter(([key]) => key in catalogue.entities[type.value])
      .map(([, channel]) => channel);
    const kept = defaults.filter((one) => !gone.includes(one) && !used.includes(one.channels[0]));
    return defaults.length
      ? [{ path, value: Object.fromEntries(kept.map((one) => [one.id, asWritten(one)])) }]
      : [];
  };
  const changes = () => {
    const value = { type: type.value, ...typed.form.values() };
    if (!entity) {
      const removal = replaced && !defaults.length ? [{ path: [...path, replaced.id], value: null }] : [];
      return [
        ...keepDefaults(replaced),
        ...removal,
        { path: [...path, keyFor(name.value.trim())], value, new: true },
      ];
    }
    const own = [...path, entity.id];
    return type.value === entity.type && !defaults.length
      ? typed.form.changes(own)
      : [...keepDefaults(entity), { path: own, value }];
  };
  const remove =
    entity && (() => save([...keepDefaults(entity), { path: [...path, entity.id], value: null }]));
  const note =
    defaults.length > 1 &&
    h(
      "p.notice",
      `${node.name} has one entity for each channel. Saving writes them into the file, and the bridge then sets each pin up for its entity.`,
    );
  dialog(
    entity ? `Edit ${entity.name}` : `Add an entity to ${node.name}`,
    [note, typed.element],
    () => save(changes()),
    remove,
  );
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

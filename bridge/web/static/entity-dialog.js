// Adding, changing and removing an entity.

import { dialog, pathOf, typedForm } from "./dialogs.js";
import { h, words } from "./dom.js";
import { keyFor, labelled, openFile, optionsForm, schemaOf, select } from "./forms.js";
import { house } from "./live.js";

const FIRST = ["name", "invert", "device_class", "toggles", "target"];

export const takesEntities = (node) => Object.keys(node.channels).length > 0 || node.type === "raw";

const asWritten = (entity) => ({ type: entity.type, channel: entity.channels[0] });

/** Each type, once for each way to wire it. `channels` are its channel options, with the roles that they take. */
function variantsOf(catalogue) {
  return Object.entries(catalogue.entities).flatMap(([type, { wirings }]) => {
    const usual = wirings.find((channels) => Object.keys(channels).length);
    return wirings.map((channels) => {
      const parts = Object.keys(channels).map((option) =>
        option === "channel" ? "one channel" : option.replace("_channel", ""),
      );
      const label = `${words(type)}: ${parts.join(", ") || "fixed bytes"}`;
      return {
        type,
        channels,
        key: channels === usual ? type : label,
        label: channels === usual && parts.length === 1 ? words(type) : label,
      };
    });
  });
}

function variantFor(variants, type, written) {
  const own = variants.filter((variant) => variant.type === type);
  return (
    own.findLast((variant) => Object.keys(variant.channels).every((option) => option in written)) ?? own[0]
  );
}

/** `channelChoices` gives the free channels for some roles. */
function variantForm(catalogue, variant, values, channelChoices, isNew) {
  const { wirings, follows } = catalogue.entities[variant.type];
  const schema = schemaOf(catalogue.schema.definitions.entities, variant.type);
  const isOffered = (key) =>
    key in variant.channels || !(wirings.some((channels) => key in channels) || (isNew && key === "name"));
  const ofType = (type) =>
    house.nodes.flatMap((node) =>
      node.entities.filter((one) => one.type === type).map((one) => `${node.id}/${one.id}`),
    );
  const choices = Object.fromEntries([
    ...Object.entries(variant.channels).map(([option, roles]) => [option, channelChoices(roles)]),
    ...Object.entries(follows).map(([option, type]) => [option, ofType(type)]),
  ]);
  const properties = Object.fromEntries(Object.entries(schema.properties).filter(([key]) => isOffered(key)));
  return optionsForm(
    { properties, required: [...schema.required, ...Object.keys(variant.channels)] },
    values,
    { first: FIRST, choices },
  );
}

/** Without `entity` it adds one, beginning with `guess`, in the place of `replaced` if that is given. */
export async function editEntity(node, entity = null, guess = {}, replaced = null) {
  const { tree, catalogue, save } = await openFile();
  const path = [...pathOf(node), "entities"];
  const listed = tree[path[0]]?.[node.id]?.entities;
  const hasDefaults = listed === undefined;
  const written = entity ? (listed?.[entity.id] ?? asWritten(entity)) : guess;

  // An entity that has only its channel's name and no options gives way to one that wants the channel.
  const others = node.entities.filter((one) => one.type && one !== entity && one !== replaced);
  const givesWay = (one) =>
    hasDefaults || (one.id === one.channels[0] && Object.keys(listed[one.id] ?? {}).length === 2);
  const channelChoices = (roles) =>
    Object.keys(node.channels).flatMap((name) => {
      const user = others.find((one) => one.channels.includes(name));
      if (!node.channels[name].roles.some((role) => roles.includes(role)) || (user && !givesWay(user)))
        return [];
      return [[name, user ? `${name}, in the place of ${user.name}` : name]];
    });

  const variants = variantsOf(catalogue);
  const initial = variantFor(variants, entity?.type ?? guess.type, written);
  const fits = ({ channels }) =>
    Object.keys(channels).length
      ? Object.values(channels).every((roles) => channelChoices(roles).length)
      : node.type === "raw";
  const offered = variants.filter((variant) => variant === initial || fits(variant));
  if (!offered.length) throw new Error(`Every channel of ${node.name} has an entity already.`);
  const type = select(
    offered.map(({ key, label }) => [key, label]),
    initial?.key,
  );
  const chosen = () => offered.find((variant) => variant.key === type.value);
  const name = h("input", { required: true, autocomplete: "off", placeholder: "Kitchen lamp" });
  const head = [!entity && labelled("Name", name), labelled("Type", type)];
  const typed = typedForm(head, type, written, (_, values) =>
    variantForm(catalogue, chosen(), values, channelChoices, !entity),
  );

  /** The default entities would all vanish as soon as the node names one, so those that stay are written out. */
  const makeRoom = (channels) => {
    const gone = others.filter((one) => channels.includes(one.channels[0]));
    const kept = others.filter((one) => !gone.includes(one));
    if (hasDefaults)
      return [{ path, value: Object.fromEntries(kept.map((one) => [one.id, asWritten(one)])) }];
    return [...gone, ...(replaced ? [replaced] : [])].map((one) => ({
      path: [...path, one.id],
      value: null,
    }));
  };
  const store = () => {
    const value = { type: chosen().type, ...typed.form.values() };
    const own = [...path, entity ? entity.id : keyFor(name.value.trim())];
    const isTouchUp = entity && !hasDefaults && !typed.wasRetyped;
    const changes = isTouchUp ? typed.form.changes(own) : [{ path: own, value, new: !entity }];
    return save([...makeRoom(Object.keys(chosen().channels).map((option) => value[option])), ...changes]);
  };
  const remove = entity && (() => save([...makeRoom([]), { path: [...path, entity.id], value: null }]));
  const note = `${node.name} has one entity for each channel. Saving writes them into the file, and each pin is then set up for its entity.`;
  const body = [hasDefaults && others.length > 0 && h("p.notice", note), typed.element];
  dialog(entity ? `Edit ${entity.name}` : `Add an entity to ${node.name}`, body, store, remove);
}

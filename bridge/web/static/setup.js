// Where setting up begins: with a running house, with no file, or with a wrong one.

import { get } from "./api.js";
import { editBroker, editChip } from "./dialogs.js";
import { action, counted, fill, h, heading, icon, problem } from "./dom.js";
import { editor } from "./editor.js";
import { editEntity, takesEntities } from "./entity-dialog.js";
import { adapters, chipsOf, nodeLink, whereabouts } from "./house.js";
import { wizard } from "./wizard.js";

export function setupView() {
  const tools = [
    h("a.button", { href: "#/file" }, "Edit the file"),
    action("button", "Broker", editBroker),
    h("a.button.primary", { href: "#/adapter" }, icon("plus"), "Add an adapter"),
  ];
  const lead = "Each change is checked, saved to the file and applied at once.";
  return h("div.narrow", heading("Set up", lead, tools), h("div.stack", adapters().map(adapterCard)));
}

function adapterCard(adapter) {
  const add = (label, node, work) =>
    Object.assign(action("button.quiet", [icon("plus"), label], work), {
      ariaLabel: `Add ${label.toLowerCase()} to ${node.name}`,
    });
  const line = (node) =>
    h(
      node.adapter ? "li.indented" : "li",
      h(
        "div.grow",
        h("strong", nodeLink(node)),
        h("p.muted", `${whereabouts(node)} · ${counted(node.entities.length, "entity", "entities")}`),
      ),
      node.master && add("Chip", node, () => editChip(node)),
      takesEntities(node) && add("Entity", node, () => editEntity(node)),
    );
  return h("section.card.padded.tight", h("ul.list", [adapter, ...chipsOf(adapter)].map(line)));
}

export function welcomeView() {
  const place = h("div.narrow");
  const draw = (text) => {
    const hasContent =
      /^\s*(adapters|devices)\s*:\s*\S/m.test(text) ||
      (text.replace(/#.*/g, "").trim() && !/^\s*(mqtt|web)\s*:/m.test(text));
    if (hasContent) {
      place.className = "";
      fill(
        place,
        heading("The configuration has mistakes", "The bridge starts as soon as you have saved a right one."),
        editor(),
      );
    } else {
      const byHand = h("a.button", { href: "#/file" }, "Write the file instead");
      fill(
        place,
        heading("Welcome", "Plug your adapter in. The bridge finds what is on its bus.", byHand),
        wizard(),
      );
    }
  };
  get("api/config").then(draw, (error) => fill(place, problem(error)));
  return place;
}

// The adapters with their chips as a tree, and one node by itself.

import { entityRow } from "./controls.js";
import { editChip, editNode } from "./dialogs.js";
import { action, capitalized, counted, fill, h, heading, icon, sentence } from "./dom.js";
import { editEntity, takesEntities } from "./entity-dialog.js";
import { house, listen, nodeById, watch } from "./live.js";

const TALLEST_CARD = 24;
/** Beyond this many entities, what is out of sight is not laid out. */
const MANY = 400;

export const chipsOf = (adapter) => house.nodes.filter((node) => node.adapter === adapter.id);
export const adapters = () => house.nodes.filter((node) => !node.adapter);
export const nodeLink = (node) => h("a", { href: `#/node/${node.id}` }, node.name);

const entityCount = (nodes) => nodes.reduce((sum, node) => sum + node.entities.length, 0);

/** The chips on a node's bus or behind it, each followed by those behind itself. */
function below(node) {
  const direct = house.nodes.filter((chip) => (chip.multiplexer?.[0] ?? chip.adapter) === node.id);
  return direct.flatMap((chip) => [
    chip,
    ...(house.nodes.some((other) => other.multiplexer?.[0] === chip.id) ? below(chip) : []),
  ]);
}

export function houseView() {
  const [total, cards] = [entityCount(house.nodes), adapters().map(adapterCard)];
  const summary = [
    counted(cards.length, "adapter"),
    counted(house.nodes.length - cards.length, "chip"),
    counted(total, "entity", "entities"),
  ];
  const list = h(total > MANY ? "div.cards.many" : "div.cards", cards);
  const nothing = h("p.empty", { hidden: true }, "Nothing has that name.");
  const oninput = ({ target }) => (nothing.hidden = filter(list, target.value.trim().toLowerCase()));
  const search = h("input.search", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the house",
    oninput,
  });
  return [heading("House", [summary.join(" · "), offlineCount()], search), list, nothing];
}

function offlineCount() {
  const element = h("span.bad-text");
  const show = () => {
    const count = house.nodes.filter((node) => house.states[`${node.id}/availability`] === "offline").length;
    element.textContent = count ? ` · ${count} offline` : "";
  };
  watch("#status", show);
  return element;
}

/** Returns whether anything is left. */
function filter(list, wanted) {
  const has = (...texts) => texts.some((text) => text?.toLowerCase().includes(wanted));
  for (const section of list.querySelectorAll(".node")) {
    const node = nodeById(section.dataset.node);
    const isWanted = has(node.name, node.id, node.model, node.address, node.area);
    const rows = [...section.querySelectorAll(".entity")];
    rows.forEach(
      (row, index) => (row.hidden = !isWanted && !has(node.entities[index].name, row.dataset.topic)),
    );
    section.dataset.found = isWanted || rows.some((row) => !row.hidden);
    section.hidden = Boolean(node.adapter) && section.dataset.found === "false";
  }
  for (const card of list.children) card.hidden = !card.querySelector("[data-found=true]");
  return [...list.children].some((card) => !card.hidden);
}

function adapterCard(adapter) {
  const chips = below(adapter);
  const isWide = entityCount([adapter, ...chips]) + 2 * chips.length > TALLEST_CARD;
  return h(
    isWide ? "article.card.adapter.wide" : "article.card.adapter",
    nodeSection(adapter, "h2"),
    chips.length > 0 &&
      h(
        "div.chips",
        chips.map((chip) => nodeSection(chip, "h3")),
      ),
    linkFigures(adapter),
  );
}

function nodeSection(node, level) {
  const head = h(
    "header",
    h("div", h(level, nodeLink(node)), h("p.muted", whereabouts(node))),
    presence(node),
  );
  const section = h(
    node.multiplexer ? "section.node.behind" : "section.node",
    { "data-node": node.id },
    head,
    trouble(node),
    entityList(node),
  );
  section.style.setProperty("--rows", node.entities.length);
  return section;
}

export function whereabouts(node) {
  const behind = node.multiplexer && `bus ${node.multiplexer[1]} of ${nodeById(node.multiplexer[0])?.name}`;
  return [node.model, node.address, behind, node.area].filter(Boolean).join(" · ");
}

export function presence(node) {
  const element = h("span");
  watch(`${node.id}/availability`, (payload = "starting") => {
    element.className = `presence ${payload}`;
    element.textContent = capitalized(payload);
  });
  return element;
}

function trouble(node) {
  const element = h("p.trouble");
  const show = () => {
    const isOffline = (id) => house.states[`${id}/availability`] === "offline";
    const cause = isOffline(node.adapter) ? "Its adapter is offline." : house.status.problems?.[node.id];
    element.hidden = !(isOffline(node.id) && cause);
    element.textContent = sentence(cause ?? "");
  };
  watch("#status", show);
  listen(`${node.id}/availability`, show);
  return element;
}

/** While the node is offline its last states stay, dimmed, and its controls are disabled. */
function entityList(node, options = () => ({})) {
  if (!node.entities.length) return null;
  const list = h(
    "ul.entities",
    node.entities.map((entity) => entityRow(node, entity, options(entity))),
  );
  const show = (payload) => {
    const isAway = payload !== "online";
    if (list.classList.contains("away") === isAway) return;
    list.classList.toggle("away", isAway);
    for (const control of list.querySelectorAll("input, button:not(.tool)")) control.disabled = isAway;
  };
  watch(`${node.id}/availability`, show);
  return list;
}

function linkFigures(adapter) {
  const [bar, load, errors, reconnects] = [h("span"), h("span"), h("span"), h("span")];
  watch(`${adapter.id}/link_load`, (percent) => {
    bar.style.width = `${percent ?? 0}%`;
    bar.className = percent >= 90 ? "full" : "";
    load.textContent = `Link load ${percent ?? "–"} %`;
  });
  watch(`${adapter.id}/errors`, (count = 0) => fill(errors, counted(Number(count), "error")));
  watch(`${adapter.id}/reconnects`, (count = 0) =>
    fill(reconnects, count > 0 && counted(Number(count), "reconnect")),
  );
  return h("footer.figures", h("span.meter", bar), load, reconnects, errors);
}

export function nodeView(id) {
  const node = nodeById(id);
  if (!node)
    return [
      heading("Not found"),
      h(
        "p.empty",
        "The configuration has no such adapter or chip. ",
        h("a", { href: "#/" }, "See the house"),
      ),
    ];
  const chips = below(node);
  const tool = (entity) => {
    if (!house.edit || !entity.type) return house.edit && h("span.no-tool");
    const button = action("button.tool.square.quiet", icon("edit"), () => editEntity(node, entity));
    button.ariaLabel = `Edit ${entity.name}`;
    return button;
  };
  const tools = house.edit && [
    action("button", "Settings", () => editNode(node)),
    !node.adapter && node.master && action("button", [icon("plus"), "Add a chip"], () => editChip(node)),
    takesEntities(node) && action("button.primary", [icon("plus"), "Add an entity"], () => editEntity(node)),
  ];
  const parents = [nodeById(node.adapter), nodeById(node.multiplexer?.[0])].filter(Boolean);
  const entities = entityList(node, (entity) => ({ isLarge: true, tool: tool(entity) }));
  return [
    h("p.crumbs", h("a", { href: "#/" }, "House"), parents.map(nodeLink)),
    heading(node.name, whereabouts(node), tools),
    h(
      "div.split",
      h(
        "div.stack",
        h("section.card.node", trouble(node), entities ?? h("p.empty", "It has no entities yet.")),
        chips.map((chip) => h("div.card", nodeSection(chip, "h2"))),
      ),
      facts(node),
    ),
  ];
}

function facts(node) {
  const used = new Set(node.entities.flatMap((entity) => entity.channels ?? []));
  const rows = {
    State: presence(node),
    Id: h("code", node.id),
    Type: h("code", node.type),
    Maker: node.manufacturer,
    Firmware: house.status.firmware?.[node.id],
    Connection: node.place && h("code", node.place),
    Unused: Object.keys(node.channels)
      .filter((name) => !used.has(name))
      .join(" "),
    Bus: node.master && h("a", { href: `#/bus/${node.id}` }, "Scan and test"),
  };
  const list = Object.entries(rows)
    .filter(([, value]) => value)
    .map(([name, value]) => [h("dt", name), h("dd", value)]);
  return h("aside.card", h("dl.facts", list), !node.adapter && linkFigures(node));
}

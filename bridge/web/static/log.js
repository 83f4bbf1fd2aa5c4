// Refused commands and the bridge's log, the newest first.

import { clock, fill, h, heading } from "./dom.js";
import { house, watch } from "./live.js";

export function logView() {
  const list = (title, name, nothing, source) => {
    const body = h("ol.notes");
    let latest = null;
    watch("#notes", () => {
      const notes = house[name];
      if (latest === (notes.at(-1)?.time ?? 0)) return; // drawing it anew would undo a selection
      latest = notes.at(-1)?.time ?? 0;
      const line = (note) =>
        h(
          "li",
          h("time", { title: new Date(note.time * 1000).toString() }, clock(note.time)),
          source(note),
          h("span", note.text),
        );
      fill(body, notes.length ? notes.toReversed().map(line) : h("li.muted", nothing));
    });
    return h("section.card.padded", h("h2", title), body);
  };
  return [
    heading("Log", `The latest 200 lines of each, since i2c2mqtt ${house.version} started.`),
    h(
      "div.stack",
      list("Refused commands", "refused", "No command has been refused.", (note) => h("code", note.source)),
      list("Messages", "log", "Nothing yet.", (note) =>
        h("span.level", { "data-level": note.source }, note.source),
      ),
    ),
  ];
}

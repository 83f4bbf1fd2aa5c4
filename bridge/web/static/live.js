// What the bridge has told, kept up to date over a WebSocket, and who wants to hear of changes.

import { get } from "./api.js";

const RETRY = 2000;
const NOTES_KEPT = 200;

/** The body of `api/state`, and `link`: "starting", "live", "lost" or "login". */
export const house = {
  link: "starting",
  nodes: [],
  states: {},
  events: {},
  status: {},
  log: [],
  refused: [],
};

const shell = new Map();
let view = new Map();
let socket = null;
let retry = null;
let findsWires = false;
let clockOffset = 0;

/** Call `listener` now and whenever a topic changes, until the view ends. A key such as `#status` is no topic. */
export function watch(key, listener) {
  listen(key, listener);
  listener(house.states[key]);
}

export function listen(key, listener, listeners = view) {
  if (!listeners.has(key)) listeners.set(key, []);
  listeners.get(key).push(listener);
}

export function listenAlways(key, listener) {
  listen(key, listener, shell);
}

export function endView() {
  tell("#end");
  view = new Map();
}

function tell(key, value) {
  for (const listeners of [shell, view]) listeners.get(key)?.forEach((listener) => listener(value));
}

export function nodeById(id) {
  return house.nodes.find((node) => node.id === id);
}

/** In seconds, by the bridge's clock. */
export function now() {
  return Date.now() / 1000 + clockOffset;
}

export function findWires(wanted) {
  findsWires = wanted;
  if (socket?.readyState === WebSocket.OPEN) socket.send(wanted ? "find wires" : "rest");
}

function setLink(link) {
  if (house.link === link) return;
  house.link = link;
  tell("#link");
}

function shape({ nodes, edit, configured }) {
  return JSON.stringify([nodes, edit, configured]);
}

function takeWhole(whole) {
  const before = { ...house };
  clockOffset = whole.time - Date.now() / 1000;
  Object.assign(house, whole);
  setLink("live");
  if (before.link === "login" || shape(before) !== shape(whole)) tell("#layout");
  else {
    for (const topic of Object.keys({ ...before.states, ...whole.states })) {
      if (before.states[topic] !== whole.states[topic]) tell(topic, whole.states[topic]);
    }
  }
  tell("#status");
  tell("#notes");
}

function takeChanges(changes) {
  for (const [topic, payload] of Object.entries(changes.states ?? {})) {
    house.states[topic] = payload;
    tell(topic, payload);
  }
  for (const [topic, ...event] of changes.events ?? []) {
    house.events[topic] = event;
    tell(`#event ${topic}`, event);
  }
  for (const pin of changes.pins ?? []) tell("#pin", pin);
  for (const list of ["log", "refused"].filter((name) => changes[name])) {
    const latest = house[list].at(-1)?.serial ?? 0;
    house[list] = [...house[list], ...changes[list].filter((note) => note.serial > latest)].slice(
      -NOTES_KEPT,
    );
    tell("#notes");
  }
  if (changes.status) {
    house.status = changes.status;
    tell("#status");
  }
}

export function connect() {
  clearTimeout(retry);
  if (socket) return;
  const url = new URL("api/socket", document.baseURI);
  url.protocol = url.protocol.replace("http", "ws");
  socket = new WebSocket(url);
  socket.onopen = () => findWires(findsWires);
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.whole) takeWhole(message.whole);
    else takeChanges(message);
  };
  socket.onclose = recover;
}

/** A socket does not say why it was refused, so ask. Behind a proxy without WebSockets this is a slow poll. */
async function recover() {
  socket = null;
  try {
    takeWhole(await get("api/state"));
  } catch (error) {
    setLink(error.status === 401 ? "login" : "lost");
  }
  if (house.link !== "login") retry = setTimeout(connect, RETRY);
}

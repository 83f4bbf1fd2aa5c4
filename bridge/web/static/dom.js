// Building elements. Text always becomes text nodes: nothing in the page parses HTML.

const SVG = "http://www.w3.org/2000/svg";

const ICONS = {
  house: "M4 11l8-7 8 7M6 9.5V20h12V9.5M10 20v-6h4v6",
  wire: "M3 12h4l2.5-7 5 14 2.5-7h4",
  bus: "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
  log: "M5 6h14M5 12h14M5 18h9",
  setup: "M4 7h9M19 7h1M4 17h1M11 17h9M13 7a3 3 0 106 0 3 3 0 10-6 0M5 17a3 3 0 106 0 3 3 0 10-6 0",
  rehearse: "M8 5l11 7-11 7z",
  up: "M6 15l6-6 6 6",
  down: "M6 9l6 6 6-6",
  stop: "M7.5 7.5h9v9h-9z",
  plus: "M12 5v14M5 12h14",
  edit: "M4 20l1-4L16 5l3 3L8 19zM14 7l3 3",
};

/** `h("button.primary", {onclick}, "Save")`. The attributes may be left out; false and null are skipped. */
export function h(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.className = classes.join(" ");
  if (name === "button") element.type = "button";
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  element.append(...present(children));
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (key === "value") element.value = value ?? "";
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return element;
}

export function fill(element, ...children) {
  element.replaceChildren(...present(children));
}

function present(children) {
  return children.flat(Infinity).filter((child) => child !== false && child != null && child !== "");
}

export function svg(name, attributes, ...children) {
  const element = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

export function icon(name) {
  return svg(
    "svg",
    { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" },
    svg("path", { d: ICONS[name] }),
  );
}

export function heading(title, lead, ...tools) {
  return h("div.heading", h("div", h("h1", title), lead && h("p.muted", lead)), h("div.tools", tools));
}

export function card(title, ...children) {
  return h("section.card.padded", title && h("h2", title), children);
}

/** The options' descriptions set code between backticks. */
export function withCode(text) {
  return text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));
}

export function capitalized(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function words(key) {
  return capitalized(key.replaceAll("_", " "));
}

/** The bridge's messages begin in lower case, and some with a name or a path that must stay as it is. */
export function sentence(text) {
  return /^[a-z]+ /.test(text) ? capitalized(text) : text;
}

export function counted(number, one, many = `${one}s`) {
  return `${number.toLocaleString("en")} ${number === 1 ? one : many}`;
}

export function clock(seconds) {
  return new Date(seconds * 1000).toLocaleTimeString([], { hourCycle: "h23" });
}

export function toast(text, kind = "bad") {
  const toasts = document.getElementById("toasts");
  const note = h(`div.toast.${kind}`, sentence(text));
  fill(toasts, [...toasts.children].slice(-2), note);
  setTimeout(() => note.remove(), kind === "good" ? 3000 : 10000);
}

/** Run a button's work once at a time. It keeps the focus, which a disabled button would lose. */
export async function busy(button, work, onError = (error) => toast(error.message)) {
  if (button.ariaBusy === "true") return;
  button.ariaBusy = "true";
  try {
    await work();
  } catch (error) {
    onError(error);
  } finally {
    button.ariaBusy = null;
  }
}

export function action(tag, label, work) {
  const button = h(tag, { onclick: () => busy(button, work) }, label);
  return button;
}

export function problem(error) {
  const messages = error.mistakes?.map((mistake) => mistake.message) ?? [error.message];
  return h(
    "div.notice.bad",
    { role: "alert" },
    messages.map((message) => h("p", sentence(message))),
  );
}

// Building elements. Strings always become text nodes, never markup.

let serial = 0;

const present = (children) =>
  children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

/** `h("p.hint", {title: "…", onclick}, "text", [more])`; the attributes may be left out. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

export function fill(node, ...children) {
  node.replaceChildren(...present(children));
  return node;
}

export const button = (label, onclick, attributes = {}) =>
  h("button", { type: "button", onclick, ...attributes }, label);

export const input = (attributes = {}) =>
  h("input", { type: "text", autocomplete: "off", spellcheck: "false", ...attributes });

export const option = (value, label = value) => h("option", { value }, label);

export function field(label, control, hint) {
  control.id = `field-${++serial}`;
  const help = hint && h("p.hint", { id: `${control.id}-hint` }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  return h("div.field", h("label", { for: control.id }, label), control, help);
}

export const card = (title, ...children) =>
  h("section.card", { "aria-label": title }, h("h2", title), children);

export const folded = (title, ...children) => h("details", h("summary", title), children);

/** Put the keyboard on something that is not a control, such as a heading or a message. */
export function focusOn(node, options) {
  node.tabIndex = -1;
  node.focus(options);
}

export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

/** A handler that ignores repeats while it runs. Disabling the control would drop the focus. */
export function oneAtATime(control, work) {
  return async (event) => {
    event?.preventDefault();
    if (control.ariaBusy === "true") return;
    control.ariaBusy = "true";
    try {
      await work();
    } finally {
      control.ariaBusy = null;
    }
  };
}

/** Each call of the result cancels the call before it, so a slow answer cannot replace a newer. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}

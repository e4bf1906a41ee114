// Loading, empty, warning and failure states.

import { button, fill, folded, h } from "./dom.js";
import { count } from "./format.js";

export const loading = (text = "Loading…") => h("p.loading", { role: "status" }, text);

export const empty = (title, ...more) => h("div.empty", h("h2", title), more);

export const badge = (status) => h("span.badge", { "data-status": status }, status);

export function failure(title, error, retry) {
  const others = (error.errors ?? []).filter(({ msg }) => !error.message.includes(msg));
  return h(
    "div.notice.bad",
    { role: "alert" },
    h("strong", title),
    h("p", error.message),
    others.length > 0 &&
      h("ul", others.map(({ loc, msg }) => h("li", `${loc.slice(1).join(".")}: ${msg}`))),
    error.status >= 500 && error.requestId && h("p.hint", `Request id: ${error.requestId}`),
    retry && button("Try again", retry),
  );
}

export const isSerious = ({ severity }) => severity === "serious";

/** Notes, such as the warnings of models that lost, are folded away. */
export function warnings(list) {
  const items = (some) => h("ul", some.map((one) => h("li", isSerious(one) && h("strong", "Serious: "), one.message)));
  const [shown, notes] = [false, true].map((is) => (list ?? []).filter((one) => (one.severity === "note") === is));
  return [
    shown.length > 0 &&
      h(
        shown.some(isSerious) ? "section.notice.serious" : "section.notice.warn",
        { "aria-label": "Warnings" },
        h("strong", `${count(shown.length, "warning")}: read before you rely on the numbers`),
        items(shown),
      ),
    notes.length > 0 && folded(count(notes.length, "note"), items(notes)),
  ];
}

/** Show in `node` that `make` is at work, and then what it made or why it could not. */
export async function load(node, title, make) {
  fill(node, loading());
  try {
    fill(node, await make());
  } catch (error) {
    if (error.name !== "AbortError") fill(node, failure(title, error, () => load(node, title, make)));
  }
}

/** An element that fills itself by `load`. */
export function later(title, make) {
  const node = h("div.stack");
  load(node, title, make);
  return node;
}

import { h } from "./dom.js";

/**
 * Each row's first cell heads it. `numeric` holds the indexes of columns set flush right.
 * The frame can take the focus, so that the arrow keys scroll a wide table.
 */
export function table(label, columns, rows, numeric = []) {
  const align = (index) => ({ class: numeric.includes(index) ? "number" : null });
  const cell = (content, index) =>
    index ? h("td", align(index), content) : h("th", { scope: "row", ...align(0) }, content);
  return h(
    "div.frame",
    { tabindex: 0, role: "group", "aria-label": `${label}, scrollable` },
    h(
      "table",
      { "aria-label": label },
      h("thead", h("tr", columns.map((name, i) => h("th", { scope: "col", ...align(i) }, name)))),
      h("tbody", rows.map((row) => h("tr", row.map(cell)))),
    ),
  );
}

// Choices that a file offers: the answers to an ambiguity, and the columns to read.

import { button, field, fill, folded, h, input } from "../lib/dom.js";

// Up to this many are all shown; more, such as a workbook's areas, are searched.
const MOST_SHOWN = 12;

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

export function question({ message, errors, choices }, onChoice) {
  const list = h("div.row");
  const tally = h("p.hint", { role: "status" });
  const search = input({ type: "search" });
  let matches;
  const draw = () => {
    const wanted = plain(search.value);
    const isExact = ({ label, value }) => [label, value].some((text) => plain(text) === wanted);
    matches = choices
      .filter(({ label, value }) => plain(`${label} ${value}`).includes(wanted))
      .sort((a, b) => isExact(b) - isExact(a));
    const shown = matches.slice(0, MOST_SHOWN);
    fill(list, shown.map((choice) => button(choice.label, () => onChoice(choice))));
    tally.textContent = matches.length
      ? `Showing ${shown.length} of ${choices.length}.`
      : `None of the ${choices.length} choices matches.`;
  };
  search.addEventListener("input", draw);
  search.addEventListener("keydown", (event) => {
    // With "Guinea" in four names, Enter must not guess.
    if (event.key === "Enter" && matches.length === 1) onChoice(matches[0]);
  });
  draw();
  const many = choices.length > MOST_SHOWN;
  return h(
    "section.notice.ask",
    { "aria-label": "Choose how to read the file" },
    h("strong", "The file can be read in more than one way"),
    h("p", errors[0]?.msg ?? message),
    many && field("Search the choices", search),
    list,
    many && tally,
  );
}

/** The file's columns of figures, with those that were read ticked. */
export function columnPicker(columns, onChoice) {
  const boxes = columns.map(({ series }) => h("input", { type: "checkbox", checked: !!series }));
  const picks = columns.map(({ heading, series }, i) =>
    h("label.pick", boxes[i], h("span", heading, series && h("span.hint", `read as ${series}`))),
  );
  const apply = () => onChoice(columns.filter((_, i) => boxes[i].checked).map((one) => one.heading));
  return folded(
    `Columns: ${columns.filter(({ series }) => series).length} of ${columns.length} read`,
    h("div.stack", h("div.picks.short", picks), h("div.row", button("Read these columns", apply))),
  );
}

// The fields that say how to read a file. They are the only record of it: a choice that settles
// an ambiguity is written into them, where it can be seen and changed.

import { field, h, input } from "../lib/dom.js";

const SINGLE = {
  area: ["Area", "A name or an ISO code"],
  sheet: ["Sheet", "Of a workbook"],
  join_sheets: ["Join sheets", "true adds the other sheets' series"],
  time_column: ["Time column", "Its header"],
  area_column: ["Area column", "Its header"],
  dates: ["Dates", "day-first, month-first or year-first"],
  weeks: ["Weeks", "iso, mmwr or january"],
  year_start: ["Start of the first year", "Of a fiscal year or season, as in 2017-10"],
  per: ["Add up by", "year, quarter, month, week or day"],
  count_rows: ["Count rows", "true, if each row is one case"],
  header: ["Missing header", "none, or headings as in year,deaths"],
  dash: ["A dash means", "zero or missing"],
  repeats: ["Repeated times", "replicates or sum"],
  short_rows: ["Short rows", "pad, if they lack their last cells"],
  encoding: ["Encoding", "Such as utf-8 or cp1252"],
  separator: ["Separator", "Between cells"],
  decimal: ["Decimal mark", "A point or a comma"],
};
const REPEATED = {
  column: ["Columns", "Headers to read, one a line"],
  filter: ["Filters", "COLUMN=VALUE, one a line"],
  sum: ["Sum over", "Columns of strata, one a line"],
  rename: ["Rename series", "OLD=NEW, one a line"],
  scale: ["Scale series", "SERIES=FACTOR, one a line"],
  missing: ["Missing-value codes", "Such as -99, one a line"],
};

export function readingOptions() {
  const controls = new Map();
  const node = h("div.grid");
  const add = (name, [label, hint]) => {
    const control = name in REPEATED ? h("textarea", { rows: 2, spellcheck: "false" }) : input();
    controls.set(name, control);
    // Advice speaks of a field by its name, as in "give per=year".
    node.append(field(label, control, hint && [h("code", name), `: ${hint}`]));
  };
  Object.entries({ ...SINGLE, ...REPEATED }).forEach((entry) => add(...entry));
  return {
    node,
    labelOf: (name) => (SINGLE[name] ?? REPEATED[name] ?? [name])[0],
    set(name, value) {
      if (!controls.has(name)) add(name, [name]);
      const control = controls.get(name);
      control.value = name in REPEATED ? `${control.value}\n${value}`.trim() : value;
    },
    replace(name, values) {
      controls.get(name).value = values.join("\n");
    },
    clear() {
      for (const control of controls.values()) control.value = "";
    },
    /** [name, value] for each value that is given. A separator may be a space or a tab. */
    entries: () =>
      [...controls].flatMap(([name, { value }]) =>
        value
          .split("\n")
          .map((line) => (name === "separator" ? line : line.trim()))
          .filter(Boolean)
          .map((line) => [name, line]),
      ),
  };
}

// Changes to the models' parameters and initial values, for this study alone.

import { button, field, fill, folded, h, input, option } from "../lib/dom.js";
import { Mistake, readNumber } from "./entries.js";

function overrideRow(onRemove) {
  const target = h("select");
  const mode = h("select", option("fix", "Fix at"), option("estimate", "Estimate from"));
  const [value, low, high] = [input(), input(), input()];
  const bounds = [field("Lower bound", low), field("Upper bound", high)];
  const adapt = () => {
    mode.disabled = target.value.startsWith("initial:");
    if (mode.disabled) mode.value = "fix";
    for (const bound of bounds) bound.hidden = mode.value === "fix";
  };
  const node = h(
    "div.row.override",
    { role: "group", "aria-label": "Override", onchange: adapt },
    [field("Name", target), field("Action", mode), field("Value", value), bounds],
    button("Remove", onRemove),
  );
  adapt();
  return {
    node,
    target,
    offer(names) {
      const before = target.value;
      const group = (kind, label) =>
        h("optgroup", { label }, names[kind].map((name) => option(`${kind}:${name}`, name)));
      const groups = [group("parameters", "Parameters"), group("initial", "Initial values")];
      fill(target, option("", "Choose…"), groups).value = before;
    },
    read() {
      const given = readNumber(value);
      if (mode.value === "fix") {
        if (given === null) throw new Mistake(value, "Give a value, or remove this override.");
        return given;
      }
      const range = [readNumber(low), readNumber(high)];
      if (range.filter((bound) => bound === null).length === 1) {
        const blank = range[0] === null ? low : high;
        throw new Mistake(blank, "Give both bounds, or neither to keep the model's own.");
      }
      const entry = { estimate: true };
      if (given !== null) entry.value = given;
      if (range[0] !== null) entry.bounds = range;
      return entry;
    },
  };
}

export function overridesPart() {
  const rows = new Set();
  const list = h("div.stack");
  let names = { parameters: [], initial: [] };
  const add = button("Add an override", () => {
    const row = overrideRow(() => {
      rows.delete(row);
      row.node.remove();
      add.focus();
    });
    row.offer(names);
    rows.add(row);
    list.append(row.node);
    row.target.focus();
  });
  const hint = h("p.hint", "An override applies to each chosen model that has that name.");
  return {
    node: folded("Other parameters and initial values", h("div.stack", hint, list, h("div.row", add))),
    update(models) {
      const all = (part) => [...new Set(models.flatMap((m) => Object.keys(m.document[part] ?? {})))];
      names = { parameters: all("parameters"), initial: all("states") };
      for (const row of rows) row.offer(names);
    },
    /** `sizes` names the parameters that the population fields have set. */
    read(sizes) {
      const found = { parameters: {}, initial: {} };
      for (const { target, read } of rows) {
        const [kind, name] = target.value.split(":");
        if (!name) throw new Mistake(target, "Choose a name, or remove this override.");
        const entry = read();
        const isSize = kind === "parameters" && sizes.includes(name);
        if (Object.hasOwn(found[kind], name) || (isSize && !entry.estimate)) {
          throw new Mistake(target, `${name} is set above already.`);
        }
        if (isSize && entry.value === undefined) {
          throw new Mistake(target, `Give a value from which to estimate ${name}.`);
        }
        found[kind][name] = entry;
      }
      return found;
    },
  };
}

// Which series are fitted, as which observables, with what weight and over which years.

import { field, fill, h, input, option } from "../lib/dom.js";
import { span } from "../lib/format.js";
import { table } from "../lib/table.js";
import { measured } from "./dataset-view.js";
import { Mistake, parseNumber, readNumber } from "./entries.js";

/** Only what every candidate observes can be fitted, or their AICc could not be compared. */
function sharedObservables(models) {
  const [first = [], ...rest] = models.map(({ document }) =>
    Object.keys({ ...document.observables, ...document.states }),
  );
  return first.filter((name) => rest.every((names) => names.includes(name)));
}

function seriesRow(name, series) {
  const row = { name, points: measured(series), wanted: name };
  const onchange = () => (row.wanted = row.target.value);
  row.target = h("select", { "aria-label": `Fit ${name} as`, onchange });
  row.weight = input({ "aria-label": `Weight of ${name}`, placeholder: "1", size: 7 });
  return row;
}

export function seriesPart(onChange) {
  const [from, to] = [input({ inputmode: "decimal" }), input({ inputmode: "decimal" })];
  const pairing = h("div.stack");
  const years = h("div.grid", field("First year", from), field("Last year", to));
  let shown;
  let rows = [];
  const fitted = () => rows.filter(({ target }) => target.value);

  function show(dataset) {
    shown = dataset;
    rows = Object.entries(dataset?.series ?? {}).map((entry) => seriesRow(...entry));
    from.value = to.value = "";
    years.hidden = !dataset;
    if (!dataset) return fill(pairing, h("p.hint", "Choose data above, and its series appear here."));
    const times = rows.flatMap(({ points }) => points.map(([t]) => t));
    [from.placeholder, to.placeholder] = times.length ? span(times) : ["", ""];
    const cells = rows.map(({ name, target, weight }) => [name, target, weight]);
    const hint = "A weight multiplies squared residuals. With equal weights, the largest series leads.";
    fill(pairing, table("Series to fit", ["Series", "Fit as", "Weight"], cells), h("p.hint", hint));
  }

  function readWindow() {
    const [first, last] = [readNumber(from), readNumber(to)];
    if (first !== null && last !== null && first > last) {
      throw new Mistake(to, "The last year comes before the first.");
    }
    return first === null && last === null ? {} : { window: [first, last] };
  }

  return {
    node: h("div.stack", { onchange: onChange }, pairing, years),
    update(dataset, models) {
      if (dataset !== shown) show(dataset);
      const names = sharedObservables(models);
      for (const { target, wanted, points } of rows) {
        fill(target, option("", "Not fitted"), names.map((name) => option(name)));
        target.value = points.length && names.includes(wanted) ? wanted : "";
      }
      onChange();
    },
    /** The greatest value that would be fitted, and its series; null if there is none. */
    largest() {
      const first = parseNumber(from.value.trim()) ?? -Infinity;
      const last = parseNumber(to.value.trim()) ?? Infinity;
      const tops = fitted().map(({ name, points }) => ({
        name,
        unit: shown.series[name].unit,
        value: span(points.filter(([t]) => first <= t && t <= last).map(([, y]) => y))[1],
      }));
      return tops.filter(({ value }) => value > 0).sort((a, b) => b.value - a.value)[0] ?? null;
    },
    read() {
      if (!fitted().length) {
        const remedy = "Choose what at least one series is fitted as. All the models must observe it.";
        throw new Mistake(rows[0].target, remedy);
      }
      const [observe, weights] = [new Map(), new Map()];
      for (const { name, target, weight } of fitted()) {
        if (observe.has(target.value)) {
          throw new Mistake(target, `${observe.get(target.value)} is fitted as that already.`);
        }
        observe.set(target.value, name);
        const factor = readNumber(weight);
        if (factor !== null && factor <= 0) throw new Mistake(weight, "A weight must be above 0.");
        if (factor !== null) weights.set(target.value, factor);
      }
      const pairs = { observe: Object.fromEntries(observe), weights: Object.fromEntries(weights) };
      return { ...pairs, ...readWindow() };
    },
  };
}

// A data set at a glance, and value by value, so that a misreading is seen before it is fitted.

import { folded, h } from "../lib/dom.js";
import { MISSING, exact, number, span } from "../lib/format.js";
import { table } from "../lib/table.js";

const MOST_ROWS = 500;

/** The [time, value] pairs that a fit can use: no gaps and no limits. */
export const measured = (series) =>
  series.time.map((t, i) => [t, series.value[i]]).filter(([, y], i) => y != null && !series.below?.[i] && !series.above?.[i]);

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function sparkline(points) {
  const [first, last] = span(points.map(([t]) => t));
  const [low, high] = span([0, ...points.map(([, y]) => y)]);
  const place = ([t, y]) =>
    `${2 + (106 * (t - first)) / (last - first || 1)},${26 - (24 * (y - low)) / (high - low || 1)}`;
  const line = svg("polyline", { points: points.toSorted(([a], [b]) => a - b).map(place).join(" ") });
  return svg("svg", { class: "spark", viewBox: "0 0 110 28", "aria-hidden": "true" }, line);
}

function overview([name, series]) {
  const points = measured(series);
  const limits = [series.below, series.above].flat().filter(Boolean).length;
  const range = (values) => (values.length ? span(values).map(exact).join(" to ") : MISSING);
  return [
    name,
    sparkline(points),
    range(points.map(([t]) => t)),
    [range(points.map(([, y]) => y)), series.unit && ` ${series.unit}`],
    number(points.length),
    number(series.time.length - points.length - limits),
    number(limits),
  ];
}

function values(name, series) {
  const bounds = ["lower", "upper", "sd"].filter((column) => series[column]);
  const rows = series.time.slice(0, MOST_ROWS).map((time, i) => [
    exact(time),
    (series.below?.[i] ? "< " : series.above?.[i] ? "> " : "") + exact(series.value[i]),
    ...bounds.map((column) => exact(series[column][i])),
  ]);
  return h(
    "div",
    table(`Values of ${name}`, ["Time", name, ...bounds], rows, [1, 2, 3, 4]),
    series.time.length > MOST_ROWS && h("p.hint", `The first ${MOST_ROWS} of ${series.time.length}.`),
  );
}

export function datasetView({ description, source, series }) {
  const all = Object.entries(series);
  const columns = ["Series", "Shape", "Times", "Range", "Values", "Missing", "Limits"];
  const every = folded("Every value");
  const open = () => every.append(h("div.columns", all.map((entry) => values(...entry))));
  every.addEventListener("toggle", open, { once: true });
  return [
    description && h("p", description),
    table("Series in the data", columns, all.map(overview), [4, 5, 6]),
    source && h("p.hint", source),
    every,
  ];
}

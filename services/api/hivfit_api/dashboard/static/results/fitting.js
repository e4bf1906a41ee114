// The three tables of a study: the ranking, the estimates and the average relative errors.

import { card, h } from "../lib/dom.js";
import { MISSING, count, fixed, number, percent } from "../lib/format.js";
import { table } from "../lib/table.js";

// Data in people give sums of a dozen digits, which would crowd the other columns out.
const squares = (sse) => (sse >= 1e6 ? sse.toExponential(3) : number(sse));

function weightBar(weight) {
  if (weight == null) return MISSING;
  const bar = h("span.fill");
  bar.style.width = `${100 * weight}%`;
  return h("span.weight", h("span.track", bar), weight < 0.0005 ? "<0.001" : fixed(weight, 3));
}

export function rankingCard(ranking) {
  const rows = ranking.map((row) => [
    [h("a", { href: `#/jobs/${row.fit}` }, row.model), row.error && h("p.trouble", row.error.detail)],
    number(row.k_effective ?? row.k, 3),
    squares(row.sse),
    fixed(row.aicc, 1),
    fixed(row.delta, 1),
    weightBar(row.weight),
  ]);
  const columns = ["Model", "k", "SSE", "AICc", "ΔAICc", "Weight"];
  const hint = "Best first. Models within 2 of the lowest AICc have nearly as much support.";
  return card("Ranking", table("Ranking", columns, rows, [1, 2, 3, 4, 5]), h("p.hint", hint));
}

// A parameter that follows from estimates is no more fixed than they are.
const isFound = ({ estimated, determined }) => estimated || determined != null;

export function estimatesCard(fit) {
  const all = Object.entries(fit.parameters);
  const rows = all
    .filter(([, one]) => isFound(one))
    .map(([name, { estimated, value, se, interval, at_bound: atBound, determined, prior }]) => [
      [
        name,
        !estimated && h("span.flag", "derived"),
        atBound && h("span.flag", "on a bound"),
        determined === false && h("span.flag", "not determined"),
        prior?.learned != null && prior.learned < 0.5 && h("span.flag", "mostly its prior"),
      ],
      number(value),
      number(se, 2),
      interval?.map((end) => number(end)).join(" to ") ?? MISSING,
    ]);
  const held = all.filter(([, one]) => !isFound(one)).map(([n, one]) => `${n} = ${number(one.value)}`);
  const figures = { R0: number(fit.r0), SSE: squares(fit.sse), n: number(fit.n) };
  if (fit.r0_interval) figures["R0, 95% interval"] = fit.r0_interval.map((end) => number(end)).join(" to ");
  const misfits = Object.values(fit.misfit ?? {});
  if (misfits.length) figures["Worst misfit"] = `${fixed(100 * Math.max(...misfits), 1)}%`;
  const curves = Object.keys(fit.estimated_curves ?? {});
  const columns = ["Parameter", "Estimate", "SE", "95% interval"];
  return card(
    `Estimates of ${fit.model}`,
    h("dl.figures", Object.entries(figures).map(([name, x]) => h("div", h("dt", name), h("dd", x)))),
    rows.length ? table("Estimates", columns, rows, [1, 2, 3]) : h("p", "No parameter was estimated."),
    curves.length > 0 && h("p", `Estimated curves, which are plotted below: ${curves.join(", ")}.`),
    held.length > 0 && h("p.hint", `Fixed: ${held.join(", ")}.`),
  );
}

export function areCard(levels, perturbation) {
  const title = "Average relative error (ARE, %)";
  if (!levels.length) return card(title, h("p", "There was no Monte Carlo run; see the warnings."));
  const names = Object.keys(levels[0].are);
  const verdict = (level, name) => {
    const good = level.identifiable[name];
    const mark = { role: "img", "aria-label": good ? "identifiable" : "not identifiable" };
    const sign = h("span", mark, good ? "✓" : "✗");
    return h(good ? "span.verdict.good" : "span.verdict.bad", fixed(level.are[name], 2), " ", sign);
  };
  const rows = levels.map((level) => [
    perturbation === "absolute" ? `sd ${number(level.noise_level)}` : percent(level.noise_level),
    ...names.map((name) => verdict(level, name)),
    number(level.threshold),
    number(level.failed),
  ]);
  const columns = ["Noise", ...names, "Limit", "Failed"];
  const hint =
    `${count(levels[0].replicates, "refit")} a level. ✓ identifiable: the ARE is within the ` +
    "limit, and it is the data that keep it there. ✗ not identifiable.";
  return card(title, table("ARE", columns, rows, [...columns.keys()].slice(1)), h("p.hint", hint));
}

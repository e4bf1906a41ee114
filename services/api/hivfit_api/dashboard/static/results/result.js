// The result of a job that succeeded: its verdict and warnings first, then tables, plots and parts.

import { get, jobPath } from "../lib/api.js";
import { card, h } from "../lib/dom.js";
import { isSerious, later, warnings } from "../lib/notices.js";
import { jobsTable } from "../pages/jobs.js";
import { areCard, estimatesCard, rankingCard } from "./fitting.js";
import { plotsCard } from "./plots.js";
import { summaryCards, tableDownloads } from "./tables.js";

const ranked = ({ result: { ranking, best, levels }, request }) =>
  h(
    "div.pair",
    rankingCard(ranking),
    h("div.stack", best && estimatesCard(best), levels && areCard(levels, request.perturbation)),
  );

// Kinds that are not here are shown by the tables that the service marks as their summary.
const VIEWS = {
  study: ranked,
  selection: ranked,
  fit: ({ result }) => estimatesCard(result),
  "monte-carlo": ({ result, request }) => areCard(result.levels, request.perturbation),
};

async function partsCard(job, signal) {
  const { items } = await get(`v1/jobs?parent=${job.id}&limit=1000`, signal);
  return items.length > 0 && card("Parts of this job", jobsTable("Parts", items.toReversed()));
}

export function resultView(job, signal) {
  const tables = async () => (await get(`${jobPath(job.id)}/tables`, signal)).items;
  const unlisted = "The tables could not be listed";
  const plots = (...which) => later("The plots could not be listed", () => plotsCard(job, signal, ...which));
  // A result that speaks for itself opens with its picture, and only a serious warning comes before.
  const { summary, verdict, warnings: doubts } = job.result;
  const isEarly = (one) => !summary || isSerious(one);
  return [
    verdict && h("p.opening", verdict),
    warnings(doubts.filter(isEarly)),
    summary && plots("Fit and forecast", 0, 1),
    summary && card("Findings", h("ul.notes", summary.map((sentence) => h("li", sentence)))),
    warnings(doubts.filter((one) => !isEarly(one))),
    VIEWS[job.kind]?.(job) ?? later(unlisted, async () => summaryCards(job, await tables(), signal)),
    plots("Plots", summary ? 1 : 0),
    later(unlisted, async () => tableDownloads(job, await tables())),
    // A ranking links to its fits already.
    job.kind !== "selection" && later("The parts could not be listed", () => partsCard(job, signal)),
  ];
}

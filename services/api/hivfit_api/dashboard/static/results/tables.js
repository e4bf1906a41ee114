// A job's tables as the service gives them, whatever the kind of job.

import { get } from "../lib/api.js";
import { card, h } from "../lib/dom.js";
import { downloadButton, fileStem } from "../lib/download.js";
import { number } from "../lib/format.js";
import { later } from "../lib/notices.js";
import { table } from "../lib/table.js";

const MOST_ROWS = 200;

function cell(value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "string" ? value : number(value, 6);
}

async function tableView(path, signal) {
  const { title, columns, rows } = await get(path, signal);
  if (!rows.length) return h("p.hint", "This table has no rows.");
  const numeric = [...columns.keys()].filter((i) => i && rows.some((row) => typeof row[i] === "number"));
  return [
    table(title, columns, rows.slice(0, MOST_ROWS).map((row) => row.map(cell)), numeric),
    rows.length > MOST_ROWS &&
      h("p.hint", `The first ${MOST_ROWS} of ${number(rows.length)} rows. The CSV has them all.`),
  ];
}

const pathOf = (job, { name }) => `v1/jobs/${job.id}/tables/${encodeURIComponent(name)}`;

export function summaryCards(job, items, signal) {
  const view = (item) => later("The table could not be read", () => tableView(pathOf(job, item), signal));
  const cards = items.filter((item) => item.summary).map((item) => card(item.title, view(item)));
  return h("div.pair", cards);
}

export function tableDownloads(job, items) {
  const row = (item) =>
    h(
      "li",
      h("span", item.title),
      downloadButton("CSV", `${pathOf(job, item)}.csv`, `${fileStem(job)}-${item.name}.csv`, {
        "aria-label": `${item.title} as CSV`,
      }),
    );
  return items.length > 0 && card("Tables to download", h("ul.downloads", items.map(row)));
}

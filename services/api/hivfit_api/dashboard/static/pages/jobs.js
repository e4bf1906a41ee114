// Past and running jobs, newest first. The filters and the page are in the address.

import { get } from "../lib/api.js";
import { field, h, option } from "../lib/dom.js";
import { KINDS, MISSING, duration, kindName, moment } from "../lib/format.js";
import { badge, empty } from "../lib/notices.js";
import { table } from "../lib/table.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];
const PAGE_SIZE = 25;

const given = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));

export function jobsTable(label, jobs) {
  const rows = jobs.map((job) => [
    h("a", { href: `#/jobs/${job.id}` }, kindName(job.kind), " ", h("code", job.id.slice(-8))),
    badge(job.status),
    moment(job.created_at),
    `${Math.floor((100 * job.progress.done) / (job.progress.total || 1))}%`,
    duration(job) ?? MISSING,
  ]);
  return table(label, ["Job", "Status", "Created", "Done", "Took"], rows, [3, 4]);
}

function filterForm(filters) {
  const kinds = Object.entries(KINDS).map(([kind, name]) => option(kind, name));
  const kind = h("select", option("", "Any"), kinds);
  const status = h("select", option("", "Any"), STATUSES.map((name) => option(name)));
  kind.value = filters.kind ?? "";
  status.value = filters.status ?? "";
  const onsubmit = (event) => {
    event.preventDefault();
    const hash = `#/jobs?${given({ kind: kind.value, status: status.value })}`;
    if (hash === location.hash) window.dispatchEvent(new Event("hashchange"));
    else location.hash = hash;
  };
  const controls = [field("Kind", kind), field("Status", status), h("button", "Show")];
  return h("form.row.ends", { onsubmit }, controls);
}

export async function jobsPage(query, signal) {
  const filters = { kind: query.get("kind"), status: query.get("status") };
  const cursor = query.get("cursor");
  const page = await get(`v1/jobs?${given({ ...filters, cursor, limit: PAGE_SIZE })}`, signal);
  const link = (text, at) => h("a", { href: `#/jobs?${given({ ...filters, cursor: at })}` }, text);
  if (!page.items.length && !(filters.kind || filters.status || cursor)) {
    const start = h("a.button.primary", { href: "#/" }, "Start a study");
    const text = h("p", "Whatever you run from here, the command line or the API is listed here.");
    return [h("h1", "Jobs"), empty("No jobs yet", text, start)];
  }
  const paging = [cursor && link("Newest", null), page.next_cursor && link("Older", page.next_cursor)];
  return [
    h("h1", "Jobs"),
    h(
      "div.card",
      filterForm(filters),
      page.items.length ? jobsTable("Jobs", page.items) : empty("No job matches these filters"),
      h("div.row", paging),
    ),
  ];
}

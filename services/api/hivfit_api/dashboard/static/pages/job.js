// One job of any kind: its progress while it runs, then its result or the reason it has none.

import { get, jobPath, post, send } from "../lib/api.js";
import { announce, button, card, fill, focusOn, h, oneAtATime } from "../lib/dom.js";
import { downloadButton, fileStem, save } from "../lib/download.js";
import { datasetName, duration, kindName, moment, number } from "../lib/format.js";
import { badge, empty, failure } from "../lib/notices.js";
import { resultView } from "../results/result.js";
import { settingsOf } from "../results/settings.js";

const RETRY_MILLISECONDS = 2000;

const isLive = (job) => job.status === "queued" || job.status === "running";

export async function jobPage(id, signal) {
  let job;
  try {
    job = await get(jobPath(id), signal);
  } catch (error) {
    if (error.status !== 404) throw error;
    const why = h("p", "It was deleted, or it belongs to another key.");
    const back = h("a", { href: "#/jobs" }, "See all jobs");
    return [h("h1", "No such job"), empty("This job is not here", why, back)];
  }
  const subject = datasetName(job.request.dataset) ?? job.request.model?.name;
  const heading = h("h1", kindName(job.kind), subject && ` of ${subject}`);
  const [facts, actions, trouble, body] = [h("p.facts"), h("div.row"), h("div"), h("div.stack")];
  const progress = progressView(job, trouble);

  const draw = (now) => {
    fill(facts, factsOf(now));
    if (isLive(now)) return progress.update(now);
    const hadFocus = body.contains(document.activeElement);
    fill(actions, actionsOf(now, trouble));
    fill(body, now.status === "succeeded" ? resultView(now, signal) : endedBadly(now));
    announce(`${kindName(now.kind)}: ${now.status}`);
    if (hadFocus) focusOn(heading);
  };
  fill(body, progress.node);
  draw(job);
  follow(job, signal, draw, trouble);
  return [h("div.title", h("div", heading, facts), actions), settingsOf(job), trouble, body];
}

/** Redraw until the job ends or the page is left, and outlast a service that restarts. */
async function follow(job, signal, draw, trouble) {
  let outage = null;
  while (isLive(job) && !signal.aborted) {
    try {
      job = await get(`${jobPath(job.id)}?wait=0.7`, signal);
      outage?.remove();
      outage = null;
    } catch (error) {
      if (signal.aborted) return;
      if (error.status >= 400 && error.status < 500) {
        return void fill(trouble, failure("This job can no longer be followed", error));
      }
      outage ??= fill(trouble, failure("Lost touch; still trying", error)).firstChild;
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
      continue;
    }
    draw(job);
  }
}

function factsOf(job) {
  return [
    badge(job.status),
    h("span", moment(job.created_at)),
    duration(job) && h("span", `took ${duration(job)}`),
    h("code", job.id),
    job.parent && h("a", { href: `#/jobs/${job.parent}` }, "Part of a larger job"),
  ];
}

function progressView(job, trouble) {
  const bar = h("progress", { "aria-label": "Progress" });
  const text = h("p");
  const cancel = h("button", { type: "button" }, "Cancel job");
  const stop = () =>
    post(`${jobPath(job.id)}/cancel`).catch((error) => {
      fill(trouble, failure("The job was not cancelled", error));
    });
  cancel.addEventListener("click", oneAtATime(cancel, stop));
  const hint = h("p.hint", "You can leave this page: the job goes on, and is listed under Jobs.");
  return {
    node: card("In progress", bar, text, h("div.row", cancel, hint)),
    update({ status, progress: { done, total } }) {
      if (status === "running") Object.assign(bar, { max: total || 1, value: done });
      text.textContent =
        status === "queued" ? "Waiting for a worker." : `${number(done)} of ${number(total)} done`;
    },
  };
}

function endedBadly({ status, error }) {
  if (status === "cancelled") return empty("Cancelled", h("p", error?.detail));
  return failure("The job failed", new Error(`${error.detail} (${error.code})`));
}

function actionsOf(job, trouble) {
  const stem = fileStem(job);
  const remove = async () => {
    if (!confirm("Delete this job and its results for good?")) return;
    try {
      await send(jobPath(job.id), { method: "DELETE" });
      location.hash = "#/jobs";
    } catch (error) {
      fill(trouble, failure("The job was not deleted", error));
    }
  };
  const report = `${jobPath(job.id)}/report`;
  return [
    job.status === "succeeded" &&
      downloadButton("Download report", report, `${stem}.html`, { class: "primary" }),
    button("Download JSON", () => save(JSON.stringify(job, null, 2), `${stem}.json`)),
    !job.parent && button("Delete", remove, { class: "danger" }),
  ];
}

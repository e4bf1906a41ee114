// A job's plots. As images, they can run no script, whatever names are drawn in them.

import { get, jobPath, send } from "../lib/api.js";
import { card, h } from "../lib/dom.js";
import { downloadButton, fileStem } from "../lib/download.js";
import { later } from "../lib/notices.js";

const pathOf = (job, { name }, format) => `${jobPath(job.id)}/plots/${encodeURIComponent(name)}.${format}`;

async function picture(job, plot, signal) {
  const text = await (await send(pathOf(job, plot, "svg"), { signal })).text();
  return h("img", { src: `data:image/svg+xml;charset=utf-8,${encodeURIComponent(text)}`, alt: plot.title });
}

/** Of the plots number `first` to `stop`. */
export async function plotsCard(job, signal, heading = "Plots", first = 0, stop = undefined) {
  const items = (await get(`${jobPath(job.id)}/plots`, signal)).items.slice(first, stop);
  // In turn, so that the first appears soon and the browser keeps connections for other requests.
  let queue = Promise.resolve();
  const inTurn = (plot) => (queue = queue.catch(() => null).then(() => picture(job, plot, signal)));
  const figure = (plot) => {
    const download = (format) =>
      downloadButton(format.toUpperCase(), pathOf(job, plot, format), `${fileStem(job)}-${plot.name}.${format}`, {
        "aria-label": `${plot.title} as ${format.toUpperCase()}`,
      });
    return h(
      "figure",
      later("The plot could not be drawn", () => inTurn(plot)),
      h("figcaption", h("span.hint", plot.title), download("svg"), download("png")),
    );
  };
  return items.length > 0 && card(heading, h("div.plots", items.map(figure)));
}

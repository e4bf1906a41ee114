// The form that starts a study. Each part reads its own fields into the request.

import { dataPart } from "../form/data.js";
import { effortPart } from "../form/effort.js";
import { Mistake } from "../form/entries.js";
import { modelsPart } from "../form/models.js";
import { overridesPart } from "../form/overrides.js";
import { populationPart } from "../form/population.js";
import { seriesPart } from "../form/series.js";
import { get, post } from "../lib/api.js";
import { card, fill, focusOn, h, oneAtATime } from "../lib/dom.js";
import { failure } from "../lib/notices.js";

export async function studyPage(query, signal) {
  const [datasets, catalogue] = await Promise.all([
    get("v1/datasets", signal),
    get("v1/models", signal),
  ]);
  const series = seriesPart(() => population.compare(series.largest()));
  const population = populationPart();
  const overrides = overridesPart();
  const effort = effortPart();
  const update = () => {
    population.update(data.chosen(), models.chosen());
    series.update(data.chosen(), models.chosen());
    overrides.update(models.chosen());
  };
  const data = dataPart(datasets.items, update);
  const models = modelsPart(catalogue.items, update);
  await Promise.all([data.start(query.get("dataset")), models.start()]);
  update();

  const read = () => {
    const request = { ...data.read(), ...models.read(), ...series.read() };
    const sizes = population.read();
    const { parameters, initial } = overrides.read(Object.keys(sizes));
    return { ...request, parameters: { ...sizes, ...parameters }, initial, ...effort.read() };
  };
  const start = h("button.primary.large", "Start study");
  const trouble = h("div");
  const onsubmit = oneAtATime(start, async () => {
    fill(trouble);
    try {
      await Promise.all([data.settled(), models.settled()]);
      const job = await post("v1/studies", { json: read() });
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      if (error instanceof Mistake) return error.show();
      focusOn(fill(trouble, failure("The study was not started", error)).firstChild);
    }
  });
  const lead =
    "Fit several models to your data, rank them by AICc, " +
    "and check whether the winner's parameters survive noise.";
  const node = h(
    "div.stack",
    h("div", h("h1", "New study"), h("p.lead", lead)),
    h(
      "div.stack.steps",
      card("Data", data.node),
      card("Models", models.node),
      h(
        "form.stack",
        { onsubmit, novalidate: true },
        card("What to fit", series.node, population.node, overrides.node),
        card("Run", effort.node, trouble, h("div.row", start)),
      ),
    ),
  );
  return { node, datasetName: () => data.chosen()?.name };
}

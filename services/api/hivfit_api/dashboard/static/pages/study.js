// The form that starts a study. Each part reads its own fields into the request.

import { assumptionsPart } from "../form/assumptions.js";
import { dataPart } from "../form/data.js";
import { effortPart } from "../form/effort.js";
import { modelsPart } from "../form/models.js";
import { overridesPart } from "../form/overrides.js";
import { populationPart } from "../form/population.js";
import { seriesPart } from "../form/series.js";
import { startPart } from "../form/start.js";
import { get } from "../lib/api.js";
import { card, h } from "../lib/dom.js";

export async function studyPage(query, signal) {
  const [datasets, catalogue] = await Promise.all([
    get("v1/datasets", signal),
    get("v1/models", signal),
  ]);
  const series = seriesPart(() => population.compare(series.largest()));
  const population = populationPart();
  const overrides = overridesPart();
  const assumptions = assumptionsPart();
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

  const read = async () => {
    await Promise.all([data.settled(), models.settled()]);
    const request = { ...data.read(), ...models.read(), ...series.read(), ...assumptions.read() };
    const sizes = population.read();
    const { parameters, initial } = overrides.read(Object.keys(sizes));
    return { ...request, parameters: { ...sizes, ...parameters }, initial, ...effort.read() };
  };
  const start = startPart("study", "v1/studies", read);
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
        { onsubmit: start.onsubmit, novalidate: true },
        card("What to fit", series.node, assumptions.node, population.node, overrides.node),
        card("Run", effort.node, start.node),
      ),
    ),
  );
  return { node, datasetName: () => data.chosen()?.name };
}

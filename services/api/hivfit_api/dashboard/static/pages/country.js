// The form that fits and forecasts a country. Only the data must be chosen.

import { dataPart } from "../form/data.js";
import { Mistake, readNumber, readWhole } from "../form/entries.js";
import { startPart } from "../form/start.js";
import { get } from "../lib/api.js";
import { card, field, h, input } from "../lib/dom.js";

const READING = { page: "#/country", always: [["join_sheets", "true"]] };

function readScenario(share, since, firstAhead) {
  const percent = readNumber(share);
  if (percent === null) return {};
  if (percent < 0) throw new Mistake(share, "Give 0 or more: 50 halves it, and 200 doubles it.");
  const year = readNumber(since) ?? firstAhead;
  const change = { parameter: "art_start", factor: percent / 100, since: year };
  return { [`treatment starts at ${percent}% from ${year}`]: [change] };
}

const lastYear = ({ series }) =>
  Object.values(series)
    .flatMap(({ time, value }) => time.filter((_, row) => value[row] !== null))
    .reduce((latest, year) => Math.max(latest, year), -Infinity);

export async function countryPage(query, signal) {
  const { items } = await get("v1/datasets", signal);
  const data = dataPart(items, () => {}, READING);
  await data.start(query.get("dataset"));
  const whole = (value) => input({ value, inputmode: "numeric" });
  const [horizon, until, share, since] = [whole("5"), whole(), whole("50"), whole()];
  const population = input();

  const start = startPart("forecast", "v1/countries", async () => {
    await data.settled();
    const [request, last] = [data.read(), readNumber(until)];
    const firstAhead = Math.min(last ?? Infinity, lastYear(data.chosen())) + 1;
    return {
      ...request,
      window: last === null ? null : [null, last],
      horizon: readWhole(horizon, 1),
      population: readNumber(population),
      scenarios: readScenario(share, since, firstAhead),
    };
  });
  const lead =
    "Fit a country's yearly figures, such as those of the UNAIDS workbook, " +
    "see how well the model follows them, and forecast infections and deaths.";
  const years = h(
    "div.grid",
    field("Years to forecast", horizon),
    field("Last year to use", until, "Blank for all the data"),
  );
  const scenario = h(
    "div.grid",
    field("Rate of starting treatment (%)", share, "Of the forecast's. Blank for no scenario"),
    field("From the year", since, "Blank for the first one forecast"),
    field("Population", population, "Matters at high prevalence. In the unit of the data"),
  );
  const node = h(
    "div.stack",
    h("div", h("h1", "A country's epidemic"), h("p.lead", lead)),
    h(
      "div.stack.steps",
      card("Data", data.node),
      h(
        "form.stack",
        { onsubmit: start.onsubmit, novalidate: true },
        card("Scenario", scenario),
        card("Run", years, start.node),
      ),
    ),
  );
  return { node, datasetName: () => data.chosen()?.name };
}

// What a fit takes for granted, and its warnings may ask to change: the noise, the unit and the start.

import { field, h, input, option } from "../lib/dom.js";
import { readNumber } from "./entries.js";

const NOISES = ["normal", "log-normal", "poisson", "negative-binomial", "binomial"];
const UNITS = ["day", "week", "month", "year"];

export function assumptionsPart() {
  const noise = h("select", NOISES.map((name) => option(name)));
  const unit = h("select", option("", "As in the models"), UNITS.map((name) => option(name)));
  const start = input({ placeholder: "the first time" });
  return {
    node: h(
      "div.grid",
      field("Noise", noise, "How the data scatter"),
      field("Time unit", unit, "Of the rates; dates are converted"),
      field("t0", start, "When the initial values hold"),
    ),
    read() {
      const text = start.value.trim();
      const t0 = /^\d{4}-\d\d-\d\d$/.test(text) ? text : readNumber(start);
      return { noise: noise.value, ...(unit.value && { time_unit: unit.value }), ...(t0 !== null && { t0 }) };
    },
  };
}

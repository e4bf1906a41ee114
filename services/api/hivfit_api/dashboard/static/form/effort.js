// How hard the study searches, and how it perturbs the data.

import { field, h, input } from "../lib/dom.js";
import { Mistake, parseNumber, readWhole } from "./entries.js";

function readLevels(control) {
  const text = control.value.trim();
  const levels = text.split(/[,;]?\s+|;/).map((word) => parseNumber(word.replace(/%$/, "")));
  // "2,5" stays one word and is refused: it may be two levels or two and a half.
  if (levels.some((level) => level === null || level < 0)) {
    throw new Mistake(control, "Give percentages with spaces between them, as in 0 2.5 30.");
  }
  return levels.map((level) => Number((level / 100).toPrecision(15)));
}

export function effortPart() {
  const whole = (value) => input({ value, inputmode: "numeric" });
  const [starts, replicates, seed] = [whole("30"), whole("1000"), whole("0")];
  const levels = input({ value: "0 5 30" });
  return {
    node: h(
      "div.grid",
      field("Starts", starts, "Searches for each model"),
      field("Noise levels (%)", levels, "With spaces between them"),
      field("Replicates", replicates, "Refits at each noise level"),
      field("Seed", seed, "Fixes every random draw"),
    ),
    read: () => ({
      starts: readWhole(starts, 1),
      noise_levels: readLevels(levels),
      replicates: readWhole(replicates, 1),
      seed: readWhole(seed, 0),
    }),
  };
}

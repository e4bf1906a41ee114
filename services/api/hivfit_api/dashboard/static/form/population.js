// The population. The catalogue's value suits only the data of its paper, and a wrong one still
// gives a good-looking fit, so it is asked for and set against the data.

import { field, fill, h, input } from "../lib/dom.js";
import { exact, number } from "../lib/format.js";
import { Mistake, parseNumber, readNumber } from "./entries.js";

const SIZES = { N0: "Population N0", N: "Population N", S0: "Susceptible population S0" };
const WORLD_IN_MILLIONS = "7000";
// No country's HIV prevalence is outside these shares of its people.
const USUAL_SHARES = [1e-5, 0.5];

const isWorld = (dataset) => dataset && !dataset.id && dataset.name.startsWith("world-");

function comparison(size, largest) {
  if (size === null || size <= 0 || !largest) return null;
  const share = largest.value / size;
  const value = [exact(largest.value), largest.unit].filter(Boolean).join(" ");
  const text = `At its highest, ${largest.name} (${value}) is ${number(100 * share, 2)}% of ${exact(size)}.`;
  if (share > USUAL_SHARES[0] && share < USUAL_SHARES[1]) return h("p.hint", text);
  return h("p.notice.warn", `${text} That is unusual: are both in the same unit?`);
}

export function populationPart() {
  const node = h("div.stack");
  let largest = null;
  let shown = null;
  const sizes = Object.entries(SIZES).map(([name, label]) => {
    const control = input({ oninput: () => compare(), inputmode: "decimal" });
    const [hint, echo] = [h("span"), h("div", { role: "status" })];
    const block = h("div.population", { hidden: true }, field(label, control, hint), echo);
    node.append(block);
    return { name, control, hint, echo, block, required: false };
  });
  const asked = () => sizes.filter(({ block }) => !block.hidden);

  function compare() {
    for (const { control, echo } of sizes) {
      fill(echo, comparison(parseNumber(control.value.trim()), largest));
    }
  }

  return {
    node,
    compare(value) {
      largest = value;
      compare();
    },
    update(dataset, models) {
      for (const size of sizes) {
        const users = models.filter(({ document }) => size.name in (document.parameters ?? {}));
        const world = size.name === "N0" && isWorld(dataset);
        if (dataset !== shown) size.control.value = world ? WORLD_IN_MILLIONS : "";
        size.block.hidden = !dataset || !users.length;
        size.required = users.some((model) => model.builtIn);
        size.control.ariaRequired = String(size.required);
        size.hint.textContent =
          "At the first year, in the unit of the data: 23e6 if they count people, 23 if millions." +
          (world ? " 7000 is the world in millions." : "") +
          (size.required ? "" : " Leave it blank to keep the model's own.");
      }
      shown = dataset;
    },
    read() {
      const parameters = {};
      for (const { name, control, required } of asked()) {
        const value = readNumber(control);
        if (value === null && required) {
          const why = "The catalogue's own value belongs to other data, and would give wrong estimates.";
          throw new Mistake(control, `Give the population that these data come from. ${why}`);
        }
        if (value === null) continue;
        if (value <= 0) throw new Mistake(control, "The population must be above 0.");
        if (name !== "S0" && largest && value < largest.value) {
          const fact = `${largest.name} reaches ${exact(largest.value)}, more than this population.`;
          throw new Mistake(control, `${fact} Give it in the unit of the data.`);
        }
        parameters[name] = value;
      }
      return parameters;
    },
  };
}

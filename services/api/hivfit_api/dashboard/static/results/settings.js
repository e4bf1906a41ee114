// What a job was asked, in the few words needed to notice that it was the wrong thing.

import { h } from "../lib/dom.js";
import { exact } from "../lib/format.js";

const valueOf = (entry) => {
  const value = entry?.constructor === Object ? entry.value : entry;
  return typeof value === "number" ? exact(value) : value;
};

function described(name, entry) {
  const value = valueOf(entry);
  const bounds = entry.bounds && `in [${entry.bounds.map((x) => x ?? "open").join(", ")}]`;
  const words = [name, entry.estimate && "estimated", value && (entry.estimate ? "from" : "="), value];
  return [...words, bounds].filter(Boolean).join(" ");
}

/** A population that the request left alone is the commonest mistake, so it is always shown. */
function ownPopulations({ model, models = [model], parameters }) {
  if (parameters?.N0 !== undefined) return [];
  const values = models.map((one) => valueOf(one?.parameters?.N0)).filter(Boolean);
  return [...new Set(values)].map((value) => `N0 = ${value} (the model's own)`);
}

export function settingsOf({ request }) {
  const pairs = (map, text) => Object.entries(map ?? {}).map((entry) => text(...entry));
  const [first, last] = request.window ?? [];
  const facts = {
    Model: [request.model?.name],
    Series: pairs(request.observe, (as, name) => (as === name ? name : `${name} as ${as}`)),
    Years: [request.window && `${first ?? "first"} to ${last ?? "last"}`],
    Parameters: [...ownPopulations(request), ...pairs(request.parameters, described)],
    "Initial values": pairs(request.initial, described),
    Weights: pairs(request.weights, described),
    Starts: [valueOf(request.starts)],
    Replicates: [valueOf(request.replicates)],
    Seed: [valueOf(request.seed)],
  };
  const items = Object.entries(facts)
    .map(([name, words]) => [name, words.filter(Boolean).join(", ")])
    .filter(([, text]) => text)
    .map(([name, text]) => h("div", h("dt", name), h("dd", text)));
  return items.length > 0 && h("dl.settings", items);
}

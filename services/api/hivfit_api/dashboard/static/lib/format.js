// Numbers, dates and names as they are shown. Downloads keep every digit.

export const MISSING = "–";

/** Whole numbers in full, so that years stay years; groups are set off by spaces, never commas. */
export function number(value, digits = 4) {
  if (value == null) return MISSING;
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e12)) return value.toExponential(digits - 1);
  if (size >= 1e4) return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, "\u202f");
  // A time such as 2004.6 must not be rounded into the next year.
  if (size >= 1e3) return String(Number(value.toFixed(2)));
  return String(Number(value.toPrecision(digits)));
}

/** A value of a data set, with all the digits that were read. */
export function exact(value) {
  if (value == null) return MISSING;
  const tidy = Number(value.toPrecision(15));
  return Number.isInteger(tidy) && Math.abs(tidy) < 1e12 ? number(tidy) : String(tidy);
}

export const fixed = (value, places) => (value == null ? MISSING : value.toFixed(places));

export const percent = (share) => `${number(share * 100)}%`;

export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;

export const moment = (text) =>
  new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function duration({ started_at: from, ended_at: to }) {
  if (!from || !to) return null;
  const seconds = (new Date(to) - new Date(from)) / 1000;
  if (seconds < 0.1) return "<0.1 s";
  return seconds < 90 ? `${seconds.toFixed(1)} s` : `${Math.round(seconds / 60)} min`;
}

export const KINDS = {
  country: "Country analysis",
  "country-batch": "All countries",
  study: "Study",
  selection: "Selection",
  fit: "Fit",
  "monte-carlo": "Monte Carlo run",
  simulation: "Simulation",
  structural: "Structural identifiability",
  equilibria: "Equilibria",
  transitions: "Transition matrix",
  "markov-chain": "Markov chain",
  peaks: "Peaks",
  profiles: "Profile likelihood",
  bootstrap: "Bootstrap",
  forecast: "Forecast",
  backtest: "Backtest",
  "backtest-batch": "Backtest of all areas",
  batch: "Batch",
};

export const kindName = (kind) => KINDS[kind] ?? kind;

/** In place of the name that an import made up: its area and its file. */
export function datasetName(dataset) {
  const { name, description, source } = dataset ?? {};
  if (!source || !/.-[0-9a-f]{8}$/.test(name)) return name;
  return description ? `${description} (${source})` : source;
}

/** The least and greatest of any number of values; spreading 100,000 would overflow the stack. */
export const span = (values) =>
  values.reduce(([low, high], x) => [Math.min(low, x), Math.max(high, x)], [Infinity, -Infinity]);

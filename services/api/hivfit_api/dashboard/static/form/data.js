// Choosing a stored or bundled data set, or making one from a file.

import { get } from "../lib/api.js";
import { announce, field, fill, h, latestOnly, option } from "../lib/dom.js";
import { load, warnings } from "../lib/notices.js";
import { datasetView } from "./dataset-view.js";
import { Mistake, clearMistake } from "./entries.js";
import { uploadPart } from "./upload.js";

/** `page` is the address that remembers the choice, and `always` holds options for every file. */
export function dataPart(entries, onChange, { page = "#/", always = [] } = {}) {
  const stored = h("optgroup", { label: "Stored" });
  const bundled = h("optgroup", { label: "Bundled" });
  const select = h("select", { onchange: () => choose() }, option("", "Choose…"), bundled, stored);
  const shown = h("div.stack");
  const nextSignal = latestOnly();
  // What the reading of each uploaded file warned of, which the stored data set does not keep.
  const doubts = new Map();
  let chosen = null;
  let pending;

  const list = ({ id, name }) => (id ? stored : bundled).append(option(name));
  entries.forEach(list);

  // An import may end after the user has gone to another page, whose address must stay.
  function remember(name) {
    const hash = name ? `${page}?${new URLSearchParams({ dataset: name })}` : page;
    if (select.isConnected) history.replaceState(null, "", hash);
  }

  function choose() {
    const [name, signal] = [select.value, nextSignal()];
    chosen = null;
    clearMistake();
    upload.drop();
    onChange();
    remember(name);
    if (!name) return fill(shown);
    pending = load(shown, "The data set could not be read", async () => {
      chosen = await get(`v1/datasets/${encodeURIComponent(name)}`, signal);
      onChange();
      return [warnings(doubts.get(name)), datasetView(chosen)];
    });
    return pending;
  }

  const upload = uploadPart({
    always,
    // Left as it was, the old data set could be fitted in the belief that it is the file.
    onOpen() {
      nextSignal();
      [chosen, select.value] = [null, ""];
      remember("");
      fill(shown);
      onChange();
    },
    onStored(dataset, stillWanted) {
      if (![...select.options].some(({ value }) => value === dataset.name)) list(dataset);
      doubts.set(dataset.name, dataset.reading.warnings);
      if (!stillWanted) return;
      select.value = dataset.name;
      choose();
      select.focus();
      announce(`Stored and chose ${dataset.name}`);
    },
  });

  const picker = field("Data set", select, "One that ships with hivfit, or that you stored before.");
  return {
    node: [h("div.either", picker, h("span.or", "or"), upload.picker), upload.node, shown],
    chosen: () => chosen,
    settled: () => pending,
    async start(name) {
      if (!entries.some((entry) => entry.name === name)) return;
      select.value = name;
      await choose();
    },
    read() {
      if (chosen) return { dataset: chosen.id ?? chosen.name };
      const remedy = upload.isOpen()
        ? "The file is not stored yet. Check its preview below and press “Use this data”."
        : "Choose a data set, or upload a file.";
      throw new Mistake(select, remedy);
    },
  };
}

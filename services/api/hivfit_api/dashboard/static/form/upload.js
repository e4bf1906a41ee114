// From a file to a stored data set: preview, settle what is ambiguous, import.

import { post } from "../lib/api.js";
import { field, fill, focusOn, folded, h, input, latestOnly, oneAtATime } from "../lib/dom.js";
import { failure, loading, warnings } from "../lib/notices.js";
import { columnPicker, question } from "./choices.js";
import { datasetView } from "./dataset-view.js";
import { readingOptions } from "./reading-options.js";

export function uploadPart({ onOpen, onStored, always }) {
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,.dat,.xlsx,.xls" });
  const options = readingOptions();
  const outcome = h("div.stack");
  const inForce = h("span.hint");
  const nextSignal = latestOnly();
  const onsubmit = (event) => {
    event.preventDefault();
    preview();
  };
  const again = h("div.row", h("button", "Read again"));
  const form = h("form.stack", { onsubmit }, options.node, again);
  const node = h("div.stack", { hidden: true }, outcome, folded(["Reading options", inForce], form));

  function body(more = []) {
    const fields = new FormData();
    fields.append("file", file.files[0]);
    for (const entry of [...always, ...options.entries(), ...more]) fields.append(...entry);
    return fields;
  }

  async function preview() {
    const signal = nextSignal();
    const given = options.entries().map(([name, value]) => `${options.labelOf(name)}: ${value}`);
    inForce.textContent = given.map((text) => ` · ${text}`).join("");
    fill(outcome, loading(`Reading ${file.files[0].name}…`));
    try {
      fill(outcome, previewView(await post("v1/datasets/preview", { body: body(), signal })));
    } catch (error) {
      if (signal.aborted) return;
      const asks = error.choices?.length;
      fill(outcome, asks ? question(error, settle) : failure("The file could not be read", error));
    }
    focusOn(outcome.firstChild);
  }

  function settle({ field: name, value }) {
    options.set(name, value);
    preview();
  }

  function readColumns(headings) {
    options.replace("column", headings);
    preview();
  }

  function previewView(dataset) {
    const name = input({ value: dataset.name, maxlength: 200 });
    const use = h("button.primary", "Use this data");
    const trouble = h("div");
    const store = oneAtATime(use, async () => {
      const named = name.value.trim() ? [["name", name.value.trim()]] : [];
      // Other data may be chosen while this is stored, and must then stay chosen.
      const signal = nextSignal();
      try {
        onStored(await post("v1/datasets/import", { body: body(named) }), !signal.aborted);
      } catch (error) {
        fill(trouble, failure("The data set was not stored", error));
        name.focus();
      }
    });
    const { notes, columns, warnings: doubts } = dataset.reading;
    return h(
      "section.stack",
      { "aria-label": "Preview" },
      h("h3", `How ${file.files[0].name} was read`),
      h("ul.notes", notes.map((note) => h("li", note))),
      warnings(doubts),
      datasetView({ series: dataset.series }),
      columns.length > 1 && columnPicker(columns, readColumns),
      trouble,
      h("form.row.ends.wide", { onsubmit: store }, field("Store it as", name), use),
    );
  }

  function drop() {
    nextSignal();
    file.value = "";
    node.hidden = true;
    fill(outcome);
  }

  file.addEventListener("change", () => {
    if (!file.files.length) return drop();
    // One file's scale or decimal mark would silently misread the next.
    options.clear();
    node.hidden = false;
    onOpen();
    preview();
  });
  // What is stored must be what was previewed.
  form.addEventListener("input", () => {
    nextSignal();
    fill(outcome, h("p.notice.ask", "The options have changed. Press “Read again” to see the data."));
  });

  const hint = "CSV, TSV, xlsx or xls, as downloaded. Nothing is stored until you have seen it.";
  return { picker: field("Upload a file", file, hint), node, drop, isOpen: () => !node.hidden };
}

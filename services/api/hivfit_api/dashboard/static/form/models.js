// The candidates: ticked in the catalogue, or pasted as a document.

import { get, post } from "../lib/api.js";
import { announce, button, field, fill, folded, h, oneAtATime } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { failure, warnings } from "../lib/notices.js";
import { Mistake } from "./entries.js";

const isErlang = (model) => model.builtIn && /^erlang-m\d$/.test(model.name);

export function modelsPart(entries, onChange) {
  const models = [];
  const [erlang, others, own] = [h("div.picks"), h("div.picks"), h("div.picks")];
  const tally = h("span.hint", { role: "status" });
  const trouble = h("div");
  const ticked = () => models.filter(({ box }) => box.checked);
  let pending;

  function add(model) {
    model.box = h("input", { type: "checkbox", "aria-label": model.name, onchange: changed });
    const text = h("span", h("strong", model.name), h("span.hint", model.description));
    const group = isErlang(model) ? erlang : model.builtIn ? others : own;
    group.append(h("label.pick", { title: model.description }, model.box, text));
    models.push(model);
    return model;
  }

  async function fetchDocument(model) {
    try {
      model.document ??= await get(`v1/models/${encodeURIComponent(model.reference)}`);
    } catch (error) {
      model.box.checked = false;
      fill(trouble, failure(`${model.name} could not be read, so it is not chosen`, error));
    }
  }

  function changed() {
    fill(trouble);
    pending = Promise.all(ticked().map(fetchDocument)).then(() => {
      tally.textContent = `${count(ticked().length, "model")} chosen`;
      onChange();
    });
    return pending;
  }

  function tick(wanted) {
    for (const model of models) model.box.checked = wanted(model);
    return changed();
  }

  for (const { id, name, description } of entries) {
    add({ name, description, reference: id ?? name, builtIn: !id });
  }
  const paste = pasteForm((document) => {
    const name = document.name ?? `pasted-${own.children.length + 1}`;
    const named = { ...document, name };
    add({ name, description: "Pasted here", document: named, reference: named }).box.checked = true;
    changed();
    announce(`Added ${name}`);
  });
  const shortcuts = h(
    "div.row",
    button("The nine Erlang models", () => tick(isErlang), { class: "small" }),
    button("None", () => tick(() => false), { class: "small" }),
    tally,
  );
  return {
    node: [
      h("fieldset.stack", { "aria-label": "Candidates" }, shortcuts, erlang, own),
      trouble,
      folded("Other models in the catalogue", others),
      folded("Paste a model", paste),
    ],
    chosen: () => ticked().filter((model) => model.document),
    settled: () => pending,
    start: () => tick(isErlang),
    read() {
      if (!ticked().length) throw new Mistake(models[0].box, "Choose at least one model.");
      return { models: ticked().map((model) => model.reference) };
    },
  };
}

function pasteForm(onValid) {
  const text = h("textarea.code", { rows: 9, spellcheck: "false" });
  const submit = h("button", "Check and add");
  const outcome = h("div.stack");
  const onsubmit = oneAtATime(submit, async () => {
    try {
      const document = JSON.parse(text.value);
      // The text itself is sent: parsing here would hide a name that is given twice.
      const summary = await post("v1/models/validate", { json: text.value });
      const lines = Object.entries(summary.equations).map(([x, rate]) => `d${x}/dt = ${rate}`);
      lines.push(...summary.events.map((event) => `Event ${event}`));
      const added = h("p", `Added. It estimates ${summary.estimated.join(", ") || "nothing"}.`);
      fill(outcome, added, h("pre", lines.join("\n")), warnings(summary.warnings));
      onValid(document);
    } catch (error) {
      const title = error instanceof SyntaxError ? "This is not JSON" : "The model was not added";
      fill(outcome, failure(title, error));
    }
  });
  const hint = "With parameters, states, and flows or equations. It is used here and not stored.";
  const entry = field("Model document (JSON)", text, hint);
  return h("form.stack", { onsubmit }, entry, h("div.row", submit), outcome);
}

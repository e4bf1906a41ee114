// A link cannot carry the key, so files are fetched first and saved from memory.

import { send } from "./api.js";
import { announce, h, oneAtATime } from "./dom.js";

export function save(content, filename) {
  // Under this type nothing that is saved can be opened as a page of this site.
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  h("a", { href, download: filename.replace(/[^\p{L}\p{N}._-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function downloadButton(label, path, filename, attributes = {}) {
  const control = h("button.small", { type: "button", ...attributes }, label);
  const trouble = h("span.trouble", { role: "alert" });
  const download = async () => {
    trouble.textContent = "";
    try {
      save(await (await send(path)).blob(), filename);
      announce(`Downloaded ${filename}`);
    } catch (error) {
      trouble.textContent = `Not downloaded. ${error.message}`;
    }
  };
  control.addEventListener("click", oneAtATime(control, download));
  return [control, trouble];
}

export const fileStem = (job) => `${job.kind}-${job.id.slice(-8)}`;

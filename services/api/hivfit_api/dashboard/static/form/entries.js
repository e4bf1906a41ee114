// Reading what was typed, and pointing at what cannot be used.

import { h } from "../lib/dom.js";

export const clearMistake = () =>
  document.getElementById("mistake")?.dispatchEvent(new Event("settled"));

export class Mistake extends Error {
  constructor(control, message) {
    super(message);
    this.control = control;
  }

  /** Says so beside the control and takes the keyboard there, until the next change or attempt. */
  show() {
    const { control } = this;
    clearMistake();
    const note = h("p.trouble", { id: "mistake", role: "alert" }, this.message);
    const listening = new AbortController();
    const clear = () => {
      listening.abort();
      note.remove();
      control.ariaInvalid = null;
      control.removeAttribute("aria-errormessage");
    };
    note.addEventListener("settled", clear);
    document.addEventListener("input", clear, { signal: listening.signal });
    document.addEventListener("submit", clear, { signal: listening.signal, capture: true });
    control.ariaInvalid = "true";
    control.setAttribute("aria-errormessage", note.id);
    (control.closest(".field, fieldset") ?? control.parentNode).append(note);
    control.closest("details")?.setAttribute("open", "");
    control.focus();
    note.scrollIntoView({ block: "center" });
  }
}

const PLAIN = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const SPACED = /^\d{1,3}(\s\d{3})+$/;

/** The number that `text` spells, or null. A comma may mean two things, so it means nothing. */
export function parseNumber(text) {
  const bare = SPACED.test(text) ? text.replace(/\s/g, "") : text;
  return PLAIN.test(bare) && Number.isFinite(Number(bare)) ? Number(bare) : null;
}

/** Null if the field is blank. */
export function readNumber(control) {
  const text = control.value.trim();
  const value = parseNumber(text);
  if (text && value === null) {
    const remedy = "Write it without commas, as in 23000000, 23e6 or 0.5.";
    throw new Mistake(control, `“${text}” is not a number that can be read safely. ${remedy}`);
  }
  return value;
}

export function readWhole(control, least) {
  const value = readNumber(control);
  if (!Number.isSafeInteger(value) || value < least) {
    throw new Mistake(control, `Give a whole number, ${least} or more.`);
  }
  return value;
}

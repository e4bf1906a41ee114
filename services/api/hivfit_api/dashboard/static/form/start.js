// The button that sends a form's request, and goes to its job.

import { post } from "../lib/api.js";
import { fill, focusOn, h, oneAtATime } from "../lib/dom.js";
import { failure } from "../lib/notices.js";
import { Mistake } from "./entries.js";

/** `read` gives the request, or a promise of it; `what` is the analysis in the button's label. */
export function startPart(what, path, read) {
  const start = h("button.primary.large", `Start ${what}`);
  const trouble = h("div");
  const onsubmit = oneAtATime(start, async () => {
    fill(trouble);
    try {
      const job = await post(path, { json: await read() });
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      if (error instanceof Mistake) return error.show();
      focusOn(fill(trouble, failure(`The ${what} was not started`, error)).firstChild);
    }
  });
  return { node: [trouble, h("div.row", start)], onsubmit };
}

import { key, send } from "../lib/api.js";
import { field, fill, h, input, oneAtATime } from "../lib/dom.js";
import { failure } from "../lib/notices.js";

const REFUSED = new Error("That key is unknown or revoked. Ask the operator for another.");

async function check(given) {
  // Anything else could not be put in a header.
  if (!/^[!-~]+$/.test(given)) throw REFUSED;
  const answer = await send("dashboard/access", { headers: { Authorization: `Bearer ${given}` } });
  if ((await answer.json()).refusal) throw REFUSED;
}

export function keyPage(refusal, onAdmitted) {
  const secret = input({ type: "password", required: true, placeholder: "hivfit_…" });
  const submit = h("button.primary", "Continue");
  const trouble = h("div", refusal === "invalid_key" && failure("Not admitted", REFUSED));
  const onsubmit = oneAtATime(submit, async () => {
    const given = secret.value.trim();
    try {
      await check(given);
      key.set(given);
      onAdmitted();
    } catch (error) {
      fill(trouble, failure("Not admitted", error));
      secret.focus();
      secret.select();
    }
  });
  return h(
    "form.card.narrow",
    { onsubmit },
    h("h1", "This service needs a key"),
    h("p", "Its operator makes one with ", h("code", "hivfit keys create NAME"), "."),
    trouble,
    field("API key", secret, "Kept in this tab until you close it."),
    h("div.row", submit),
  );
}

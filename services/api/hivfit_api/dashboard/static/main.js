// Chooses the page from the address, so that every page survives a reload.

import { get, key } from "./lib/api.js";
import { button, fill, focusOn, h, latestOnly } from "./lib/dom.js";
import { empty, failure, loading } from "./lib/notices.js";
import { countryPage } from "./pages/country.js";
import { jobPage } from "./pages/job.js";
import { jobsPage } from "./pages/jobs.js";
import { keyPage } from "./pages/key.js";
import { studyPage } from "./pages/study.js";

const main = document.querySelector("main");
const nextSignal = latestOnly();
const FORMS = { "/": studyPage, "/country": countryPage };
// Kept while other pages show, so that an analysis can be changed and run again.
const drafts = new Map();
let askingForKey = false;

async function page(path, query, signal) {
  const { owner, refusal } = await get("dashboard/access", signal);
  showAccount(owner);
  askingForKey = refusal !== null;
  if (refusal) {
    key.forget();
    drafts.clear();
    return keyPage(refusal, show);
  }
  if (Object.hasOwn(FORMS, path)) {
    const [wanted, draft] = [query.get("dataset"), drafts.get(path)];
    if (!draft || (wanted && wanted !== draft.datasetName())) {
      drafts.set(path, await FORMS[path](query, signal));
    }
    return drafts.get(path).node;
  }
  if (path === "/jobs") return jobsPage(query, signal);
  const id = path.match(/^\/jobs\/(\w+)$/)?.[1];
  if (id) return jobPage(id, signal);
  const way = h("a", { href: "#/" }, "Start a study");
  return [h("h1", "No such page"), empty("There is nothing at this address", way)];
}

function showAccount(owner) {
  const forget = () => {
    key.forget();
    show();
  };
  const name = h("span", "Key of ", h("strong", owner));
  fill(document.getElementById("account"), owner && [name, button("Forget key", forget)]);
}

async function show(event) {
  const signal = nextSignal();
  const [path, query] = (location.hash.slice(1) || "/").split("?");
  for (const link of document.querySelectorAll("nav a")) {
    const here = link.hash === (path.startsWith("/jobs") ? "#/jobs" : `#${path}`);
    link.ariaCurrent = here ? "page" : null;
  }
  fill(main, loading());
  let content;
  try {
    content = await page(path, new URLSearchParams(query), signal);
  } catch (error) {
    content = [h("h1", "Not available"), failure("This page could not be loaded", error, show)];
  }
  if (signal.aborted) return;
  const heading = fill(main, content).querySelector("h1");
  document.title = `${heading.textContent} · hivfit`;
  window.scrollTo(0, 0);
  if (askingForKey) main.querySelector("input").focus();
  else if (event !== "first") focusOn(heading, { preventScroll: true });
}

document.getElementById("skip").addEventListener("click", () => focusOn(main));
window.addEventListener("hashchange", show);
window.addEventListener("unauthorised", () => askingForKey || show());
show("first");

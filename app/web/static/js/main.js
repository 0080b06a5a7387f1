// Joins the form to the job, and the job to the page's address.

import { get, jobPath, post } from "./api.js";
import { byId, html } from "./dom.js";
import { EXAMPLES, loadExample } from "./examples.js";
import { RequestForm } from "./form.js";
import { JobPanel } from "./job-panel.js";

const form = new RequestForm();
const panel = new JobPanel();
const choicesLoaded = form.loadChoices().catch(showPageError);
// Counts what the user has asked for, so that the answer to an earlier wish never replaces a later one.
let latestWish = 0;
let isSubmitting = false;

function showPageError(error) {
  byId("page-error").textContent = error.message;
}

/** Runs `task(isLatest)`, and drops its failure if the user has since asked for something else. */
async function attempt(task, onError) {
  const wish = ++latestWish;
  byId("page-error").textContent = "";
  form.clearErrors();
  try {
    await choicesLoaded;
    await task(() => wish === latestWish);
  } catch (error) {
    if (wish === latestWish) onError(error);
  }
}

async function compare(isLatest) {
  const { request, graphs } = await form.read();
  if (!isLatest()) return;
  const { id } = await post("ged", request);
  if (!isLatest()) return;
  history.pushState(null, "", `?job=${encodeURIComponent(id)}`);
  panel.open(id, graphs);
}

async function compareExample(name, isLatest) {
  const request = await loadExample(name);
  if (!isLatest()) return;
  await form.set(request);
  await compare(isLatest);
}

async function openAddress(isLatest) {
  const id = new URLSearchParams(location.search).get("job");
  panel.close();
  if (!id) return;
  const request = await get(`${jobPath(id)}/request`);
  if (!isLatest()) return;
  await form.set(request);
  const { graphs } = await form.read();
  if (isLatest()) panel.open(id, graphs);
}

const showInForm = (error) => form.showProblem(error);

byId("request").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (isSubmitting) return;
  isSubmitting = true;
  await attempt(compare, showInForm);
  isSubmitting = false;
});

for (const name of Object.keys(EXAMPLES)) {
  const button = html("button", { type: "button" }, name);
  button.addEventListener("click", () => attempt((isLatest) => compareExample(name, isLatest), showInForm));
  byId("examples").append(button);
}

addEventListener("popstate", () => attempt(openAddress, showPageError));
if (location.search) attempt(openAddress, showPageError);

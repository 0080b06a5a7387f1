// Joins the form to the job or the search, and those to the page's address.

import { addressOf, readAddress } from "./address.js";
import { batchPath, get, jobPath, post, Problem } from "./api.js";
import { byId, html } from "./dom.js";
import { EXAMPLES, loadExample } from "./examples.js";
import { RequestForm } from "./form.js";
import { JobPanel } from "./job-panel.js";
import { nameOf } from "./neighbor-table.js";
import { SearchPanel } from "./search-panel.js";

const form = new RequestForm(noteCollection);
const jobPanel = new JobPanel();
const searchPanel = new SearchPanel(
  (target) => addressOf({ search: searchPanel.id, target }),
  (target) => visit({ search: searchPanel.id, target }),
);
const choicesLoaded = form.loadChoices().catch(showPageError);
// Counts the user's actions, so that the answer to an earlier one never replaces that to a later one.
let latestAction = 0;
let submittedAction = null;

function showPageError(error) {
  byId("page-error").textContent = error.message;
  byId("page-error").scrollIntoView({ block: "nearest" });
}

/** Runs `task(isLatest)`, and drops its failure if the user has since asked for something else. */
async function attempt(task, onError) {
  const action = ++latestAction;
  byId("page-error").textContent = "";
  form.clearErrors();
  try {
    await choicesLoaded;
    await task(() => action === latestAction);
  } catch (error) {
    if (action === latestAction) onError(error);
  }
}

const submit = (isLatest) => (form.mode === "search" ? search(isLatest) : compare(isLatest));

async function compare(isLatest) {
  const request = await form.readPair();
  if (!isLatest()) return;
  const { id } = await post("ged", request);
  if (!isLatest()) return;
  history.pushState(null, "", addressOf({ job: id }));
  jobPanel.open(id);
}

async function search(isLatest) {
  const request = await form.readSearch();
  if (!isLatest()) return;
  const { id } = await post("batches", request);
  if (!isLatest()) return;
  history.pushState(null, "", addressOf({ search: id }));
  jobPanel.close();
  searchPanel.open(id, request);
}

async function submitExample(name, isLatest) {
  const request = await loadExample(name);
  if (!isLatest()) return;
  await form.set(request);
  if (isLatest()) await submit(isLatest);
}

/** Goes to the address with these fields. */
function visit(fields) {
  // One neighbour takes the place of another, so that Back always leads to their list.
  const isSibling = "target" in fields && readAddress().target !== null;
  if (isSibling) history.replaceState(history.state, "", addressOf(fields));
  else history.pushState({ followsList: "target" in fields }, "", addressOf(fields));
  followAddress();
}

/** Opens what the address names, and closes the rest. */
function followAddress() {
  const address = readAddress();
  form.mode = address.mode;
  jobPanel.close();
  if (address.search !== searchPanel.id) searchPanel.close();
  const open = address.mode === "search" ? openSearch : openJob;
  attempt((isLatest) => open(address, isLatest), showPageError);
}

/** Puts the collection's id in the address until a search names it, so that a reload keeps an upload. */
function noteCollection() {
  const { mode, search } = readAddress();
  if (mode !== "search" || search) return;
  history.replaceState(null, "", addressOf({ search: "", collection: form.collectionId }));
}

async function openJob({ job }, isLatest) {
  if (!job) return;
  const request = await get(`${jobPath(job)}/request`);
  if (!isLatest()) return;
  await form.set(request);
  if (isLatest()) jobPanel.open(job);
}

async function openSearch({ search, target, collection }, isLatest) {
  if (!search) return collection && form.useCollection(collection);
  if (search !== searchPanel.id) {
    const request = await get(`${batchPath(search)}/request`);
    if (!isLatest()) return;
    if (!isOneSearch(request)) throw new Problem("The page shows a batch only if it searches for one query.");
    await form.set(request);
    if (!isLatest()) return;
    searchPanel.open(search, request);
  }
  if (target === null) searchPanel.reveal();
  else await openNeighbor(search, target, isLatest);
}

function isOneSearch({ graphs, targets, pairs, k, threshold }) {
  return graphs.length === 1 && targets && !pairs && typeof (k ?? threshold) === "number";
}

async function openNeighbor(search, target, isLatest) {
  searchPanel.select(Number(target));
  const { id } = await get(`${batchPath(search)}/pairs/0/${encodeURIComponent(target)}?wait=0`);
  const request = await get(`${jobPath(id)}/request`);
  if (isLatest()) jobPanel.open(id, nameOf(request.target.graph?.name, target));
}

const showInForm = (error) => form.showProblem(error);

byId("request").addEventListener("submit", async (event) => {
  event.preventDefault();
  if (submittedAction === latestAction) return;
  const submitting = attempt(submit, showInForm);
  const action = latestAction;
  submittedAction = action;
  await submitting;
  if (submittedAction === action) submittedAction = null;
});

byId("modes").addEventListener("change", () =>
  visit(form.mode === "search" ? { search: "", collection: form.collectionId } : {}),
);

byId("back-to-list").addEventListener("click", () =>
  history.state?.followsList ? history.back() : visit({ search: searchPanel.id }),
);

for (const [mode, names] of Object.entries(EXAMPLES)) {
  for (const name of names) {
    const button = html("button", { type: "button", "data-mode": mode }, name);
    button.addEventListener("click", () => attempt((isLatest) => submitExample(name, isLatest), showInForm));
    byId("examples").append(button);
  }
}

addEventListener("popstate", followAddress);
followAddress();

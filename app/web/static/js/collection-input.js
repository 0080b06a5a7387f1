// Takes the graphs to search: files to upload, a collection that the service keeps, or a request's list.

import { collectionPath, get, Problem, send } from "./api.js";
import { byId, isAccepted, setText } from "./dom.js";
import { clearError, readEnds, showError } from "./field-errors.js";
import { parseGraph } from "./graph.js";
import { pairFiles } from "./graph-file.js";
import { count, formatNumber } from "./text.js";
import { Upload } from "./upload.js";
import { showWarnings } from "./warnings.js";

const SAMPLES = 3;
const MAX_WARNINGS = 5;
const PLACEHOLDER = [
  "Drop the graphs to search here",
  "One file of many, such as SMILES, SDF, CSV or t/v/e, or a file for each",
];

export class CollectionInput {
  /** Holds a few of the graphs, so that the form can list their attributes. */
  samples = [];
  /** Holds {id, name, size} for a kept collection, {graphs, size} for a request's list, or null. */
  #held = null;
  #upload = null;
  #files = null;
  #loading = null;
  #idInput = byId("collection-id");
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    const picker = byId("files");
    byId("open-files").addEventListener("click", () => picker.click());
    picker.addEventListener("change", () => {
      if (picker.files.length) this.open(pairFiles([...picker.files]));
      picker.value = "";
    });
    byId("upload-again").addEventListener("click", () => this.#uploadFiles());
    byId("cancel-upload").addEventListener("click", () => this.#upload.cancel());
    byId("delete-collection").addEventListener("click", () => this.#delete());
    byId("kept").addEventListener("change", () => this.set({ collection: byId("kept").value }));
    this.#idInput.addEventListener("change", () => this.#useTypedId());
    this.#render();
  }

  get id() {
    return this.#held?.id;
  }

  get isGiven() {
    return Boolean(this.#held || this.#upload);
  }

  /** Takes a request's `targets`. */
  async set(targets) {
    if (this.id && targets.collection === this.id) return;
    this.#files = null;
    this.#idInput.value = targets.collection ?? "";
    await this.#load(() =>
      Array.isArray(targets) ? { graphs: targets, size: targets.length } : findKept(targets.collection),
    );
  }

  /** Uploads the files, given as a {file, nodeTable} for each, as a new collection. */
  open(files) {
    this.#files = files;
    byId("files-format").value = "auto";
    byId("files-encoding").value = byId("files-ends").value = "";
    byId("files-directed").checked = false;
    this.#uploadFiles();
  }

  /** Returns the request's `targets`, once they are loaded. Throws a Problem if there are none. */
  async read() {
    // An id that could not be looked up gets another try.
    if (!this.isGiven && this.#idInput.value) this.#useTypedId();
    if (this.#upload) setText(byId("collection-size"), "Uploading… The search starts when that is done.");
    let loading, outcome;
    // The user may pick other graphs during the wait, and those are then awaited too.
    while (loading !== this.#loading) {
      loading = this.#loading;
      outcome = await loading;
    }
    if (outcome?.error) throw new Problem(outcome.error.message, this.#control.name);
    if (!this.#held) throw new Problem("Drop the files to search, or pick a collection.", this.#control.name);
    return this.#held.graphs ?? { collection: this.id };
  }

  /** Lists the kept collections. A failure is ignored, since an id can still be typed. */
  async listKept() {
    const listing = await get("collections").catch(() => null);
    const options = (listing?.collections ?? []).map((kept) => new Option(describeKept(kept), kept.id));
    byId("kept").replaceChildren(new Option("Pick one…", ""), ...options);
    byId("kept-label").hidden = !options.length;
    this.#markKept();
  }

  /** Returns the control beside which an error is shown. */
  get #control() {
    return this.#idInput.value ? this.#idInput : byId("open-files");
  }

  #useTypedId() {
    this.set({ collection: this.#idInput.value.trim() });
  }

  #uploadFiles() {
    const options = {
      format: byId("files-format").value,
      encoding: byId("files-encoding").value || null,
      ends: readEnds(byId("files-ends")),
      directed: byId("files-directed").checked,
    };
    this.#idInput.value = "";
    this.#load(async () => {
      const upload = new Upload(this.#files, options, () => this.#renderProgress());
      this.#upload = upload;
      return { ...(await upload.done), warnings: [...upload.warnings] };
    });
  }

  /** Replaces what is held with what `find` gives, unless something else has been asked for by then. */
  #load(find) {
    this.#upload?.cancel();
    this.#upload = this.#held = null;
    [this.#idInput, byId("open-files")].forEach(clearError);
    const loading = withSamples(find()).catch((error) => ({ error }));
    this.#loading = loading;
    this.#render();
    return loading.then((outcome) => this.#loading === loading && this.#show(outcome));
  }

  #show({ held = null, samples = [], error }) {
    if (this.#upload) this.listKept();
    this.#upload = null;
    this.#held = held;
    this.samples = samples;
    if (held?.id) this.#idInput.value = held.id;
    if (error) showError(this.#control, error.message);
    if (error && this.#files) byId("file-options").open = true;
    this.#render();
    this.#onChange();
  }

  async #delete() {
    const held = this.#held;
    byId("delete-subject").textContent = describeKept(held);
    if (!(await isAccepted(byId("delete-dialog")))) return;
    try {
      await send(collectionPath(held.id), { method: "DELETE" });
    } catch (error) {
      if (error.status !== 404) return showError(this.#control, error.message);
    }
    this.listKept();
    if (this.#held !== held) return;
    this.#idInput.value = "";
    await this.#load(() => null);
  }

  #render() {
    const [held, upload] = [this.#held, this.#upload];
    const focused = byId("collection").contains(document.activeElement) && document.activeElement;
    const [name, size] = upload ? [upload.name, "Uploading…"] : held ? describe(held) : PLACEHOLDER;
    setText(byId("collection-name"), name);
    setText(byId("collection-size"), size);
    byId("drop-zone").classList.toggle("filled", this.isGiven);
    for (const id of ["upload-progress", "upload-count", "cancel-upload"]) byId(id).hidden = !upload;
    this.#renderProgress();
    byId("open-files").hidden = Boolean(upload);
    byId("delete-collection").hidden = !this.id;
    byId("file-options").hidden = !this.#files || Boolean(upload);
    showWarnings(byId("collection-warnings"), firstWarnings(held?.warnings ?? []));
    this.#markKept();
    // Focus would otherwise fall back to the top of the page.
    if (focused && focused.closest("[hidden]")) byId(upload ? "cancel-upload" : "open-files").focus();
  }

  #renderProgress() {
    const { share = 0, graphs = 0 } = this.#upload?.progress ?? {};
    byId("upload-progress").value = share;
    byId("upload-count").textContent = `${count(graphs, "graph")} read`;
  }

  #markKept() {
    const list = byId("kept");
    list.value = this.#idInput.value;
    if (list.selectedIndex < 0) list.value = "";
  }
}

const findKept = (id) => (id ? get(collectionPath(id)) : null);

const describeKept = ({ id, name, size }) => `${name || id} (${count(size, "graph")})`;

function describe({ id, name, size }) {
  if (!id) return [count(size, "graph"), "Sent with each search, and not kept"];
  return [name || "A collection with no name", `${count(size, "graph")}, kept until deleted`];
}

function firstWarnings(warnings) {
  const others = warnings.length - MAX_WARNINGS;
  return others > 0 ? [...warnings.slice(0, MAX_WARNINGS), `And ${formatNumber(others)} more.`] : warnings;
}

/** Returns {held, samples}, with the first graph, the last and one between, where they can be read. */
async function withSamples(finding) {
  const held = await finding;
  if (!held?.size) return { held };
  const places = Array.from({ length: SAMPLES }, (_, i) => Math.round((i * (held.size - 1)) / (SAMPLES - 1)));
  const sample = async (index) => {
    const graph = held.graphs?.[index] ?? (await get(`${collectionPath(held.id)}/graphs/${index}`));
    return (await parseGraph({ graph })).graph;
  };
  const samples = await Promise.allSettled([...new Set(places)].map(sample));
  return { held, samples: samples.flatMap(({ value }) => value ?? []) };
}

// Fills the form's controls from a request, and reads a request from them.

import { get, Problem } from "./api.js";
import { CollectionInput } from "./collection-input.js";
import { CostForm } from "./cost-form.js";
import { byId } from "./dom.js";
import { acceptDrops } from "./drop.js";
import { clearError, readNumber, readObject, readOptionalNumber, showError } from "./field-errors.js";
import { GraphInput } from "./graph-input.js";
import { toLines } from "./json.js";

const DEFAULT_SECONDS = 10;
const MODES = {
  compare: { action: "Compare", otherFields: '{"threshold": 5, "anchors": [["a", "x"]], "seed": 1}' },
  search: { action: "Search", otherFields: '{"seed": 1}' },
};

export class RequestForm {
  #form = byId("request");
  #costs = new CostForm();
  #source = new GraphInput(byId("source"), () => this.#offerAttributes());
  #target = new GraphInput(byId("target"), () => this.#offerAttributes());
  #query = new GraphInput(byId("query"), () => this.#offerAttributes());
  #collection;
  #methods = {};
  #fills = 0;

  /** Sets up the form. `onCollection` is called whenever `collectionId` may have changed. */
  constructor(onCollection) {
    this.#collection = new CollectionInput(() => {
      this.#offerAttributes();
      onCollection();
    });
    const inputs = { source: this.#source, target: this.#target, query: this.#query };
    acceptDrops({ ...inputs, collection: this.#collection }, () => this.mode === "search");
    this.#form.addEventListener("input", ({ target }) => target.ariaInvalid && clearError(target));
    byId("method").addEventListener("change", () => this.#describeMethod());
  }

  /** Returns "compare" or "search". */
  get mode() {
    return this.#form.elements.mode.value;
  }

  set mode(mode) {
    this.#form.elements.mode.value = mode;
    for (const part of this.#form.querySelectorAll("[data-mode]")) part.hidden = part.dataset.mode !== mode;
    byId("submit").textContent = MODES[mode].action;
    byId("other-fields").placeholder = MODES[mode].otherFields;
    this.#offerAttributes();
    if (mode === "search") this.#collection.listKept();
  }

  get collectionId() {
    return this.#collection.id;
  }

  useCollection(id) {
    return this.#collection.set({ collection: id });
  }

  async loadChoices() {
    const [presets, methods] = await Promise.all([get("costs"), get("methods")]);
    this.#costs.offerPresets(presets);
    this.#methods = methods;
    byId("method").replaceChildren(...Object.keys(methods).map((name) => new Option(name)));
    this.#setMethod("auto");
  }

  /** Fills the form from a request of the current mode. */
  async set({ costs, normalize, method = "auto", time_limit = DEFAULT_SECONDS, ...fields }) {
    const fill = ++this.#fills;
    this.clearErrors();
    const others = await (this.mode === "search" ? this.#setSearch(fields) : this.#setPair(fields));
    if (fill !== this.#fills) return;
    this.#costs.set(costs);
    this.#setMethod(method);
    byId("normalize").value = normalize ?? "";
    byId("time-limit").value = time_limit;
    byId("more").open = method !== "auto" || Object.keys(others).length > 0;
    byId("other-fields").value = Object.keys(others).length ? toLines(others) : "";
  }

  /** Returns the request of a pair. Throws a Problem for the first control that cannot be read. */
  async readPair() {
    const sides = await Promise.allSettled([this.#source.read(), this.#target.read()]);
    const [source, target] = sides.map(({ value, reason }) => {
      if (reason) throw reason;
      return value;
    });
    return this.#requestWith({ source: source.value, target: target.value });
  }

  /** Returns the request of a batch, after waiting for any upload that is under way. */
  async readSearch() {
    await this.#query.read();
    const targets = await this.#collection.read();
    // Again, since the query may have changed during a long upload.
    const { value } = await this.#query.read();
    const [k, threshold] = [byId("k"), byId("threshold")].map(readOptionalNumber);
    if (k === undefined && threshold === undefined) {
      throw new Problem("Enter how many graphs to list, a distance, or both.", "k");
    }
    return this.#requestWith({ graphs: [value], targets, k, threshold });
  }

  showProblem({ message, field }) {
    const control = field && this.#controlOf(field.replace(/^graphs\b/, "query"));
    if (!control) {
      byId("form-error").textContent = message;
      return;
    }
    showError(control, message);
    (control.hidden ? byId("cost-kind") : control).focus();
  }

  clearErrors() {
    this.#form.querySelectorAll("[aria-invalid]").forEach(clearError);
    byId("form-error").textContent = "";
  }

  async #setPair({ source, target, ...others }) {
    await Promise.all([this.#source.set(source), this.#target.set(target)]);
    return others;
  }

  async #setSearch({ graphs, targets, k, threshold, ...others }) {
    byId("k").value = k ?? "";
    byId("threshold").value = threshold ?? "";
    await Promise.all([this.#query.set(graphs[0]), this.#collection.set(targets)]);
    return others;
  }

  #requestWith(fields) {
    const normalize = byId("normalize").value;
    return {
      ...readObject(byId("other-fields"), "other fields"),
      ...fields,
      ...(normalize && { normalize }),
      costs: this.#costs.read(),
      method: byId("method").value,
      time_limit: readNumber(byId("time-limit")),
    };
  }

  #controlOf(field) {
    const named = (name) => this.#form.querySelector(`[name="${CSS.escape(name)}"]:not([hidden] *)`);
    return named(field) ?? named(field.split(/[.[]/)[0]) ?? byId("other-fields");
  }

  #offerAttributes() {
    const pair = [this.#source.graph, this.#target.graph];
    const graphs = this.mode === "search" ? [this.#query.graph, ...this.#collection.samples] : pair;
    this.#costs.offerAttributes(graphs.filter(Boolean));
  }

  #setMethod(name) {
    byId("method").value = name;
    this.#describeMethod();
  }

  #describeMethod() {
    byId("method-summary").textContent = this.#methods[byId("method").value]?.summary ?? "";
  }
}

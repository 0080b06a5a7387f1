// The form as a whole: from a request to its controls, and back.

import { get } from "./api.js";
import { CostForm } from "./cost-form.js";
import { byId } from "./dom.js";
import { acceptDrops } from "./drop.js";
import { clearError, readNumber, readObject, showError } from "./field-errors.js";
import { GraphInput } from "./graph-input.js";
import { toLines } from "./json.js";

const DEFAULT_SECONDS = 10;

export class RequestForm {
  #form = byId("request");
  #costs = new CostForm();
  #source = new GraphInput(byId("source"), () => this.#offerAttributes());
  #target = new GraphInput(byId("target"), () => this.#offerAttributes());
  #methods = {};
  #fills = 0;

  constructor() {
    acceptDrops({ source: this.#source, target: this.#target });
    this.#offerAttributes();
    this.#form.addEventListener("input", ({ target }) => target.ariaInvalid && clearError(target));
    byId("method").addEventListener("change", () => this.#describeMethod());
  }

  async loadChoices() {
    const [presets, methods] = await Promise.all([get("costs"), get("methods")]);
    this.#costs.offerPresets(presets);
    this.#methods = methods;
    byId("method").replaceChildren(...Object.keys(methods).map((name) => new Option(name)));
    this.#setMethod("auto");
  }

  async set({ source, target, costs, method = "auto", time_limit = DEFAULT_SECONDS, ...others }) {
    const fill = ++this.#fills;
    this.clearErrors();
    await Promise.all([this.#source.set(source), this.#target.set(target)]);
    if (fill !== this.#fills) return;
    this.#costs.set(costs);
    this.#setMethod(method);
    byId("time-limit").value = time_limit;
    byId("more").open = method !== "auto" || Object.keys(others).length > 0;
    byId("other-fields").value = Object.keys(others).length ? toLines(others) : "";
  }

  /** The request and its two graphs. Throws a Problem for the first control that cannot be read. */
  async read() {
    const sides = await Promise.allSettled([this.#source.read(), this.#target.read()]);
    const [source, target] = sides.map(({ value, reason }) => {
      if (reason) throw reason;
      return value;
    });
    const request = {
      ...readObject(byId("other-fields"), "other fields"),
      source: source.value,
      target: target.value,
      costs: this.#costs.read(),
      method: byId("method").value,
      time_limit: readNumber(byId("time-limit")),
    };
    return { request, graphs: { source: source.graph, target: target.graph } };
  }

  showProblem({ message, field }) {
    const control = field && this.#controlOf(field);
    if (!control) return void (byId("form-error").textContent = message);
    showError(control, message);
    (control.hidden ? byId("cost-kind") : control).focus();
  }

  clearErrors() {
    this.#form.querySelectorAll("[aria-invalid]").forEach(clearError);
    byId("form-error").textContent = "";
  }

  #controlOf(field) {
    const named = (name) => this.#form.querySelector(`[name="${CSS.escape(name)}"]:not([hidden] *)`);
    return named(field) ?? named(field.split(/[.[]/)[0]) ?? byId("other-fields");
  }

  #offerAttributes() {
    this.#costs.offerAttributes([this.#source.graph, this.#target.graph].filter(Boolean));
  }

  #setMethod(name) {
    byId("method").value = name;
    this.#describeMethod();
  }

  #describeMethod() {
    byId("method-summary").textContent = this.#methods[byId("method").value]?.summary ?? "";
  }
}

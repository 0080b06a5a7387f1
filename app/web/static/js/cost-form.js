// Edits the costs in the form: a number for each edit with the attributes to compare, a preset, or JSON.

import { byId, fromTemplate, html } from "./dom.js";
import { readNumber, readObject } from "./field-errors.js";
import { attributeValues, isSetAside, KINDS } from "./graph.js";
import { toLines } from "./json.js";
import { capitalize, formatValue, shorten } from "./text.js";

const EDITS = ["insert", "delete", "substitute"];
const ID = "id";
const SAMPLE_VALUES = 8;

export class CostForm {
  #kind = byId("cost-kind");
  #json = byId("cost-json");
  #rules = Object.fromEntries(KINDS.map((kind) => [kind, new RuleForm(kind)]));
  #presets = {};

  constructor() {
    this.#kind.addEventListener("change", () => this.#showKind());
    this.#json.addEventListener("input", () => (this.#kind.value = "json"));
  }

  /** Lists the presets, but for `unit`, which is what the numbers start as. */
  offerPresets(presets) {
    this.#presets = { ...presets };
    delete this.#presets.unit;
    byId("presets").replaceChildren(...Object.keys(this.#presets).map((name) => new Option(name)));
  }

  offerAttributes(graphs) {
    for (const kind of KINDS) this.#rules[kind].offer(graphs);
  }

  set(costs = "unit") {
    if (costs === "unit") costs = {};
    const isPreset = typeof costs === "string";
    const isNumbers = !isPreset && KINDS.every((kind) => this.#rules[kind].canShow(costs[kind] ?? {}));
    for (const kind of KINDS) this.#rules[kind].set((isNumbers && costs[kind]) || {});
    if (isPreset) this.#kind.value = costs;
    else this.#kind.value = isNumbers ? "numbers" : "json";
    this.#json.value = isPreset || isNumbers ? "" : toLines(costs);
    this.#showKind();
  }

  read() {
    if (this.#kind.value === "json") return readObject(this.#json, "costs");
    if (this.#kind.value !== "numbers") return this.#kind.value;
    return Object.fromEntries(KINDS.map((kind) => [kind, this.#rules[kind].read()]));
  }

  #showKind() {
    const kind = this.#kind.value;
    this.#json.hidden = kind === "numbers";
    byId("cost-numbers").hidden = kind !== "numbers";
    if (kind in this.#presets) this.#json.value = toLines(this.#presets[kind]);
    if (kind === "json") this.#json.value ||= toLines({ node: { substitute: 1 }, edge: { substitute: 1 } });
  }
}

/** Holds the controls for the costs of nodes, or of edges. */
class RuleForm {
  #numbers;
  #list;
  #kind;
  // Whether each attribute on offer is compared when a request does not say.
  #defaults = new Map();
  // Choices outlive the list, which empties whenever a graph is half typed.
  #choices = new Map();

  constructor(kind) {
    this.#kind = kind;
    const fieldset = byId(`${kind}-costs`);
    fieldset.append(fromTemplate("cost-rule"));
    this.#numbers = EDITS.map((edit) => [edit, fieldset.querySelector(`[data-edit=${edit}]`)]);
    for (const [edit, input] of this.#numbers) {
      input.name = `costs.${kind}.${edit}`;
      input.setAttribute("aria-describedby", "costs-error");
    }
    this.#list = fieldset.querySelector(".attributes");
    this.#list.setAttribute("aria-label", `${capitalize(kind)} attributes to compare`);
  }

  offer(graphs) {
    const values = attributeValues(graphs, this.#kind);
    this.#defaults = new Map([...values.keys()].map((name) => [name, !isSetAside(graphs, this.#kind, name)]));
    if (this.#kind === "node" && graphs.length) {
      values.set(ID, new Set(graphs[0].nodes.slice(0, SAMPLE_VALUES).map(({ id }) => id)));
      this.#defaults.set(ID, false);
    }
    const none = graphs.length
      ? "No attributes: structure alone is compared."
      : "The graphs' attributes appear here.";
    const boxes = [...values].map(([name, found]) => this.#checkbox(name, found));
    this.#list.replaceChildren(html("span", { class: "hint" }, boxes.length ? "Compare" : none), ...boxes);
  }

  /**
   * Returns whether these controls can express the rule.
   * In a search, a rule may compare an attribute that none of the graphs at hand has.
   */
  canShow({ compare, ...costs }) {
    const isOffered = (compare ?? []).every((name) => this.#defaults.has(name));
    return isOffered && Object.values(costs).every((cost) => typeof cost === "number");
  }

  /** Shows the rule. Call it once the request's attributes are on offer. */
  set(rule) {
    for (const [edit, input] of this.#numbers) input.value = rule[edit] ?? 1;
    this.#choices = new Map(rule.compare && this.#names.map((name) => [name, rule.compare.includes(name)]));
    for (const box of this.#list.querySelectorAll("input")) box.checked = this.#isTicked(box.value);
  }

  read() {
    const rule = Object.fromEntries(this.#numbers.map(([edit, input]) => [edit, readNumber(input)]));
    const compare = this.#names.filter((name) => this.#isTicked(name));
    const isDefault = this.#names.every((name) => this.#isTicked(name) === this.#defaults.get(name));
    return isDefault ? rule : { ...rule, compare };
  }

  get #names() {
    return [...this.#defaults.keys()];
  }

  #isTicked(name) {
    return this.#choices.get(name) ?? this.#defaults.get(name);
  }

  #checkbox(name, values) {
    const box = html("input", { type: "checkbox", value: name, "aria-label": name });
    box.checked = this.#isTicked(name);
    box.addEventListener("change", () => this.#choices.set(name, box.checked));
    const sample = shorten([...values].slice(0, SAMPLE_VALUES).map(formatValue).join(", "), 22);
    const title = this.#kind === "node" && name === ID ? "id (the node's name)" : shorten(name, 40);
    return html("label", { class: "chip" }, box, title, html("span", { class: "hint" }, sample));
  }
}

// Lets the user choose what is written on the nodes, or on the edges, of the drawings.

import { byId } from "./dom.js";
import { attributeValues, elementsOf } from "./graph.js";
import { formatValue, shorten } from "./text.js";

// With more edges, labels clutter the drawing, so they start switched off.
const MAX_LABELLED_EDGES = 60;
const USUAL_NAMES = ["label", "name", "element", "symbol", "chem"];

export class LabelChoice {
  #kind;
  #select;
  #readers = [];

  constructor(kind, onChange) {
    this.#kind = kind;
    this.#select = byId(`${kind}-labels`);
    this.#select.addEventListener("change", onChange);
  }

  /** Lists the graphs' attributes. `compared` are those that the costs use, which make the likeliest labels. */
  offer(graphs, compared = []) {
    const values = attributeValues(graphs, this.#kind);
    const names = [...values.keys()];
    // Quotes tell "1" from 1, and are only clutter in a graph whose ids are all strings.
    const hasMixedIds = graphs.some(({ nodes }) => new Set(nodes.map(({ id }) => typeof id)).size > 1);
    const choices = [
      ...names.map((name) => [shorten(name, 24), ({ attributes }) => attributes.get(name)]),
      ...(this.#kind === "node" ? [["(id)", ({ id }) => (hasMixedIds ? formatValue(id) : id)]] : []),
      ["(none)", () => undefined],
    ];
    this.#readers = choices.map(([, reader]) => reader);
    this.#select.replaceChildren(...choices.map(([text]) => new Option(text)));
    const likeliest = this.#likeliest(graphs, values, compared);
    this.#select.selectedIndex = likeliest === undefined ? names.length : names.indexOf(likeliest);
  }

  /** Returns the element's label. With `orAny`, another attribute stands in for one that is absent. */
  labelOf(element, orAny = false) {
    const choice = this.#select.selectedIndex;
    let value = this.#readers[choice](element);
    const isNone = choice === this.#readers.length - 1;
    if (value === undefined && orAny && !isNone) [value] = element.attributes.values();
    if (value === undefined) return "";
    return typeof value === "string" ? value.trim() : formatValue(value);
  }

  #likeliest(graphs, values, compared) {
    const isText = (name) => [...values.get(name)].some((value) => typeof value === "string");
    const usual = USUAL_NAMES.filter((name) => values.has(name));
    const candidates = [...usual, ...compared.filter((name) => values.has(name))];
    if (this.#kind === "node") return candidates.find(isText) ?? usual[0];
    const isSmall = graphs.every((graph) => elementsOf(graph, "edge").length <= MAX_LABELLED_EDGES);
    return isSmall ? candidates.find(isText) : undefined;
  }
}

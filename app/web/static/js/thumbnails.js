// Fills the cells of a search's list with each graph's picture and SMILES, once they scroll into view.

import { get } from "./api.js";
import { html, parseSvg } from "./dom.js";

// The most that the service draws for one request.
const MAX_PER_REQUEST = 30;
// A few rows ahead, so that scrolling finds them drawn.
const LOOK_AHEAD = "400px";

export class Thumbnails {
  #path;
  // By a graph's index, the promise of its {smiles, svg}.
  #known = new Map();
  #indexOf = new WeakMap();
  #observer;

  /** Serves the cells that scroll within this element. */
  constructor(frame) {
    const watched = { root: frame, rootMargin: LOOK_AHEAD };
    this.#observer = new IntersectionObserver((entries) => this.#onSeen(entries), watched);
  }

  /** Forgets all pictures, and takes the next from the batch at this path. */
  start(path) {
    this.#observer.disconnect();
    this.#path = path;
    this.#known = new Map();
  }

  /** Returns the cell for the graph with this index. */
  cell(index) {
    const cell = html("td", { class: "structure" });
    this.#indexOf.set(cell, index);
    if (this.#known.has(index)) this.#fill(cell);
    else this.#observer.observe(cell);
    return cell;
  }

  #onSeen(entries) {
    const cells = entries.filter((entry) => entry.isIntersecting).map((entry) => entry.target);
    const indices = new Set(cells.map((cell) => this.#indexOf.get(cell)));
    const missing = [...indices].filter((index) => !this.#known.has(index));
    while (missing.length) this.#fetch(missing.splice(0, MAX_PER_REQUEST));
    for (const cell of cells) {
      this.#observer.unobserve(cell);
      this.#fill(cell);
    }
  }

  #fetch(indices) {
    const query = new URLSearchParams(indices.map((index) => ["index", index]));
    // The list is of use without pictures, and the search's own events report a service that is lost.
    const answer = get(`${this.#path}/thumbnails?${query}`).catch(() => ({ thumbnails: [] }));
    indices.forEach((index, i) => this.#known.set(index, answer.then(({ thumbnails }) => thumbnails[i] ?? {})));
  }

  async #fill(cell) {
    const { smiles, svg } = await this.#known.get(this.#indexOf.get(cell));
    const picture = svg && parseSvg(svg);
    if (picture) picture.ariaHidden = true;
    cell.replaceChildren(html("div", {}, picture, smiles && html("code", {}, smiles)));
  }
}

// Shows the table of a search's nearest graphs, and of those that it could not decide.

import { byId, html } from "./dom.js";
import { KEY_MOVES } from "./edit-table.js";
import { formatNumber, formatRatio, shorten } from "./text.js";
import { Thumbnails } from "./thumbnails.js";

const ROWS_PER_STEP = 200;
const NAME_CHARACTERS = 200;

export class NeighborTable {
  #body = byId("neighbors").tBodies[0];
  #thumbnails = new Thumbnails(byId("neighbors-frame"));
  #entries = [];
  #links = new Map();
  #shown = ROWS_PER_STEP;
  #selected = null;
  #addressOf;
  #onPick;

  /** Sets up the controls. `addressOf` and `onPick` both take a graph's index in the collection. */
  constructor(addressOf, onPick) {
    this.#addressOf = addressOf;
    this.#onPick = onPick;
    this.#body.addEventListener("keydown", (event) => this.#onKey(event));
    byId("more-neighbors").addEventListener("click", () => {
      const next = this.#entries[this.#shown];
      this.#shown += ROWS_PER_STEP;
      this.#render();
      this.#focus(next.index);
    });
  }

  /** Empties the table, for the search at this path. */
  start(path) {
    this.#thumbnails.start(path);
    this.#entries = [];
    this.#shown = ROWS_PER_STEP;
    this.#selected = null;
    this.#render();
  }

  show({ neighbors: [neighbors], undecided: [undecided], target_names: names }) {
    const entry = (found, rank) => ({ ...found, rank, name: nameOf(names[found.index], found.index) });
    const ranked = neighbors.map((found, i) => entry(found, i + 1));
    const entries = ranked.concat(undecided.map((found) => entry(found, null)));
    // Rows that are replaced under the pointer lose their click.
    if (JSON.stringify(entries) === JSON.stringify(this.#entries)) return;
    this.#entries = entries;
    this.#render();
  }

  select(index) {
    this.#selected = index;
    this.#mark(index);
  }

  /** Focuses the row that was last opened. Returns false if it is not listed. */
  focusSelected() {
    return this.#focus(this.#selected);
  }

  #render() {
    const focused = [...this.#links].find(([, link]) => link === document.activeElement)?.[0];
    const others = this.#entries.length - this.#shown;
    this.#links.clear();
    this.#body.replaceChildren(...this.#entries.slice(0, this.#shown).map((entry) => this.#row(entry)));
    byId("normalized-column").hidden = this.#entries[0]?.normalized === undefined;
    byId("neighbors").hidden = !this.#entries.length;
    byId("more-neighbors").hidden = others <= 0;
    byId("more-neighbors").textContent = `Show more (${formatNumber(others)} left)`;
    this.#mark(focused ?? this.#selected);
    if (focused === undefined) return;
    (this.#links.get(focused) ?? byId("search-title")).focus({ preventScroll: true });
  }

  #row({ rank, name, index, distance, lower_bound, optimal, normalized }) {
    const link = html("a", { href: this.#addressOf(index) }, name);
    const least = `at least ${formatNumber(lower_bound)}`;
    const proof = !rank ? `Undecided: ${least}` : optimal ? "Proved" : `Not proved: ${least}`;
    const bound = (text) => html("td", { class: "number distance" }, (optimal ? "" : "≤ ") + text);
    const row = html(
      "tr",
      { class: rank && optimal ? "proved" : "" },
      html("td", { class: "number" }, rank ? formatNumber(rank) : "?"),
      html("th", { scope: "row" }, link),
      this.#thumbnails.cell(index),
      html("td", { class: "number" }, String(index)),
      bound(formatNumber(distance)),
      ...(normalized === undefined ? [] : [bound(formatRatio(normalized))]),
      html("td", { class: "proof" }, proof),
    );
    row.addEventListener("click", (event) => {
      // These open the link in another tab or window.
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      this.#onPick(index);
    });
    this.#links.set(index, link);
    return row;
  }

  /** Marks the selected row, and makes `current` the table's one stop for Tab. Arrow keys move within it. */
  #mark(current) {
    const stop = this.#links.has(current) ? current : this.#entries[0]?.index;
    for (const [index, link] of this.#links) {
      link.tabIndex = index === stop ? 0 : -1;
      link.closest("tr").classList.toggle("selected", index === this.#selected);
    }
  }

  #focus(index) {
    this.#mark(index);
    this.#links.get(index)?.focus();
    return this.#links.has(index);
  }

  #onKey(event) {
    if (!(event.key in KEY_MOVES)) return;
    event.preventDefault();
    const wanted = event.target.closest("tr").sectionRowIndex + KEY_MOVES[event.key];
    this.#focus(this.#entries[Math.min(Math.max(wanted, 0), this.#links.size - 1)].index);
  }
}

export const nameOf = (name, index) => (name ? shorten(String(name), NAME_CHARACTERS) : `graph ${index}`);

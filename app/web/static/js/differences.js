// Links the drawings to the table: a part picked in one is marked in the other.

import { byId } from "./dom.js";
import { Drawings } from "./drawings.js";
import { EditTable } from "./edit-table.js";
import { ExcerptPager } from "./excerpt-pager.js";
import { keyOf } from "./json.js";
import { overlay } from "./parts.js";

// Larger graphs are drawn in excerpts: whole, they are slow to lay out and too dense to read.
const MAX_DRAWN_WHOLE = { nodes: 1000, edges: 4000 };

export class Differences {
  #drawings = new Drawings((part) => this.#select(part));
  #table = new EditTable((part) => {
    if (this.#isLarge) this.#pager.turnToPart(part);
    this.#select(part);
    this.#drawings.bringIntoView(part);
  });
  #pager = new ExcerptPager(
    (excerpt) => this.#drawings.show(excerpt),
    (edit) => this.#select(edit),
  );
  #shownMap = null;
  #isLarge = false;

  clear() {
    this.#shownMap = null;
    byId("differences").hidden = true;
  }

  show(graphs, result) {
    const map = keyOf(result.node_map);
    if (map === this.#shownMap) return;
    if (this.#shownMap === null) this.#start(graphs, result.costs);
    this.#shownMap = map;
    const parts = overlay(graphs, result);
    byId("differences").hidden = false;
    if (!this.#isLarge) this.#drawings.show(parts);
    this.#table.show(parts, this.#isLarge ? this.#pager.show(parts) : null);
  }

  #start(graphs, costs) {
    this.#isLarge = Object.values(graphs).some(
      ({ nodes, edges }) => nodes.length > MAX_DRAWN_WHOLE.nodes || edges.length > MAX_DRAWN_WHOLE.edges,
    );
    byId("too-large").hidden = !this.#isLarge;
    this.#drawings.start(graphs, costs);
  }

  #select(part) {
    this.#drawings.select(part);
    this.#table.select(part);
  }
}

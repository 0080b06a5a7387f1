// Links the drawings to the table: a part picked in one is marked in the other.

import { byId } from "./dom.js";
import { Drawings } from "./drawings.js";
import { EditTable } from "./edit-table.js";
import { keyOf } from "./json.js";
import { overlay } from "./parts.js";

export class Differences {
  #drawings = new Drawings((part) => this.#select(part));
  #table = new EditTable((part) => {
    this.#select(part);
    this.#drawings.bringIntoView(part);
  });
  #shownMap = null;

  clear() {
    this.#shownMap = null;
    byId("differences").hidden = true;
  }

  show(graphs, result) {
    const map = keyOf(result.node_map);
    if (map === this.#shownMap) return;
    if (this.#shownMap === null) this.#drawings.start(graphs, result.costs);
    this.#shownMap = map;
    const parts = overlay(graphs, result);
    byId("differences").hidden = false;
    this.#drawings.show(parts);
    this.#table.show(parts);
  }

  #select(part) {
    this.#drawings.select(part);
    this.#table.select(part);
  }
}

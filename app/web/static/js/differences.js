// Links the drawings to the table: an element picked in one is marked in the other.

import { byId, setText } from "./dom.js";
import { Drawings } from "./drawings.js";
import { EditTable } from "./edit-table.js";
import { keyOf } from "./json.js";

export class Differences {
  #drawings = new Drawings((element) => {
    this.#drawings.select(element);
    attempt(() => this.#table.reveal(element));
  }, attempt);
  #table = new EditTable((row) => attempt(() => this.#drawings.reveal(row)), attempt);
  #path = null;
  #shownMap = null;
  // Refreshes run one after another, or a slow drawing would always be dropped for the next.
  #refreshing;

  /** Hides the edits until `show` has those of the job at this path. */
  start(path) {
    this.#path = path;
    this.#shownMap = this.#refreshing = null;
    this.#drawings.start(path);
    this.#table.start(path);
    byId("differences").hidden = true;
    setText(byId("drawing-error"), "");
  }

  /** Has the service draw and list the job's path, if that is not the one shown. */
  show(result) {
    const [map, path, earlier] = [keyOf(result.node_map), this.#path, this.#refreshing];
    if (map === this.#shownMap) return;
    this.#shownMap = map;
    this.#refreshing = attempt(async () => {
      await earlier;
      if (path !== this.#path || map !== this.#shownMap) return;
      try {
        // In turn, so that the service reads the job only once.
        await this.#drawings.refresh();
        if (path === this.#path && (await this.#table.refresh())) byId("differences").hidden = false;
      } catch (error) {
        this.#shownMap = null; // so that the next result tries again
        throw error;
      }
    });
  }
}

let pendingActions = 0;

/** Runs an action that asks the service for a view, and shows why if it fails. */
async function attempt(action) {
  byId("differences").ariaBusy = ++pendingActions > 0;
  try {
    await action();
    setText(byId("drawing-error"), "");
  } catch (error) {
    setText(byId("drawing-error"), `The edits cannot be shown. ${error.message}`);
  }
  byId("differences").ariaBusy = --pendingActions > 0;
}

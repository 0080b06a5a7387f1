// What is known of one search, kept current from its batch's events.

import { batchPath, get, post } from "./api.js";
import { jobEvents } from "./events.js";

const REFRESH_MS = { first: 200, later: 1000 };

export class Search {
  status = "queued";
  /** {done, total} in graphs of the collection, or null. */
  progress = null;
  /** The batch's result so far. Its one row is the query's. */
  result = null;
  /** Why the search failed, or cannot be followed. */
  error = "";
  isConnected = true;
  #refresh = null;
  #closing = new AbortController();
  #onChange;

  constructor(id, onChange) {
    this.id = id;
    this.#onChange = onChange;
    this.#follow();
  }

  get isActive() {
    return this.status === "queued" || this.status === "running";
  }

  close() {
    this.#closing.abort();
  }

  async stop() {
    await post(`${batchPath(this.id)}/stop`, {});
  }

  async #follow() {
    const { signal } = this.#closing;
    try {
      for await (const message of jobEvents(batchPath(this.id), null, signal)) {
        if (signal.aborted) return;
        this.#apply(message);
        this.#onChange();
      }
    } catch (error) {
      this.status = "unknown";
      this.error = error.message;
      if (!signal.aborted) this.#onChange();
    }
  }

  #apply({ event, data }) {
    this.isConnected = event !== "lost";
    if (event === "status" && (data.status === "queued" || data.status === "running")) {
      this.status = data.status;
    } else if (event === "progress") {
      this.progress = data;
      this.#refreshList();
    } else if (event === "result") {
      this.status = data.status;
      this.result = data.result;
      this.progress = data.result ?? this.progress;
      this.error = data.error?.detail ?? "";
    }
  }

  /** Events carry only counts, so the list is fetched. */
  #refreshList() {
    const { signal } = this.#closing;
    const refresh = async () => {
      this.#refresh = null;
      if (!this.isActive) return;
      // A failure shows in the event stream too, and is reported from there.
      const { result } = await get(batchPath(this.id), signal).catch(() => ({}));
      if (!result || !this.isActive || signal.aborted || result.done < this.result?.done) return;
      this.result = result;
      this.#onChange();
    };
    this.#refresh ??= setTimeout(refresh, this.result ? REFRESH_MS.later : REFRESH_MS.first);
  }
}

// What is known of one job, kept current from its events.

import { get, jobPath, post } from "./api.js";
import { jobEvents } from "./events.js";

const REFRESH_MS = { first: 200, least: 1000, perNode: 5, most: 10_000 };

export class Job {
  status = "queued";
  /** {elapsed, upper, lower} for each time that a bound moved. */
  bounds = [];
  /** The best result so far. */
  result = null;
  /** Why the job failed, or cannot be followed. */
  error = "";
  isConnected = true;
  #lastEventId = null;
  #clock = { elapsed: 0, at: 0 };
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

  /** Seconds of search: as last reported, and counted on from there while the job runs. */
  get elapsed() {
    const isCounting = this.status === "running" && this.isConnected;
    return this.#clock.elapsed + (isCounting ? (performance.now() - this.#clock.at) / 1000 : 0);
  }

  close() {
    this.#closing.abort();
  }

  async stop() {
    await post(`${jobPath(this.id)}/stop`, {});
  }

  async resume(seconds) {
    await post(`${jobPath(this.id)}/resume`, { time_limit: seconds });
    this.status = "queued";
    this.error = "";
    this.#follow();
  }

  async #follow() {
    const { signal } = this.#closing;
    try {
      for await (const message of jobEvents(jobPath(this.id), this.#lastEventId, signal)) {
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

  #apply({ id, event, data }) {
    this.#lastEventId = id ?? this.#lastEventId;
    this.isConnected = event !== "lost";
    if (event === "status" && (data.status === "queued" || data.status === "running")) {
      this.status = data.status;
      this.#setClock(this.#clock.elapsed);
    } else if (event === "bound") {
      this.#addBound(data.elapsed, data.upper_bound, data.lower_bound);
      if (data.node_map) this.#refreshPath();
    } else if (event === "result") {
      this.status = data.status;
      this.result = data.result;
      this.error = data.error?.detail ?? "";
      if (data.result) this.#addBound(data.result.elapsed, data.result.distance, data.result.lower_bound);
    }
  }

  #addBound(elapsed, upper, lower) {
    this.bounds.push({ elapsed, upper, lower });
    this.#setClock(elapsed);
  }

  #setClock(elapsed) {
    this.#clock = { elapsed, at: performance.now() };
  }

  /** Events carry no edit path, so the job is fetched, and less often where drawing it takes longer. */
  #refreshPath() {
    const { first, least, perNode, most } = REFRESH_MS;
    const nodes = this.result?.node_map.length;
    const delay = this.result ? Math.min(Math.max(least, perNode * nodes), most) : first;
    this.#refresh ??= setTimeout(async () => {
      this.#refresh = null;
      if (!this.isActive) return;
      // A failure shows in the event stream too, and is reported from there.
      const { result } = await get(jobPath(this.id), this.#closing.signal).catch(() => ({}));
      if (!result || !this.isActive || result.distance >= this.result?.distance) return;
      this.result = result;
      this.#onChange();
    }, delay);
  }
}

// What a pair's job and a search have in common: a state that is kept current from the service's events.

import { get, post } from "./api.js";
import { jobEvents } from "./events.js";

const STATES = { queued: "Waiting for a worker", running: "Searching", failed: "Failed" };

/** A subclass has `apply(event, data)` for what is its own, and calls `follow()` once it is built. */
export class FollowedJob {
  status = "queued";
  /** The best result so far. */
  result = null;
  /** Why the job failed, or cannot be followed. */
  error = "";
  isConnected = true;
  #lastEventId = null;
  #refresh = null;
  #closing = new AbortController();
  #onChange;

  constructor(id, path, onChange) {
    this.id = id;
    this.path = path;
    this.#onChange = onChange;
  }

  get isActive() {
    return this.status === "queued" || this.status === "running";
  }

  /** In words, for a job that has not finished. */
  get state() {
    if (this.isActive && !this.isConnected) return "Connection lost; trying again";
    return STATES[this.status] ?? "Not available";
  }

  close() {
    this.#closing.abort();
  }

  async stop() {
    await post(`${this.path}/stop`, {});
  }

  async follow() {
    const { signal } = this.#closing;
    try {
      for await (const message of jobEvents(this.path, this.#lastEventId, signal)) {
        if (signal.aborted) return;
        this.#note(message);
        this.apply(message.event, message.data);
        this.#onChange();
      }
    } catch (error) {
      this.status = "unknown";
      this.error = error.message;
      if (!signal.aborted) this.#onChange();
    }
  }

  /** Fetches the result so far after `delay`, and keeps it unless it `isStale`. */
  refresh(delay, isStale) {
    const { signal } = this.#closing;
    this.#refresh ??= setTimeout(async () => {
      this.#refresh = null;
      if (!this.isActive) return;
      // A failure shows in the event stream too, and is reported from there.
      const { result } = await get(this.path, signal).catch(() => ({}));
      if (!result || !this.isActive || signal.aborted || isStale(result)) return;
      this.result = result;
      this.#onChange();
    }, delay);
  }

  #note({ id, event, data }) {
    this.#lastEventId = id ?? this.#lastEventId;
    this.isConnected = event !== "lost";
    if (isStart(event, data)) {
      this.status = data.status;
    } else if (event === "result") {
      this.status = data.status;
      this.result = data.result;
      this.error = data.error?.detail ?? "";
    }
  }
}

/** An ending counts only with its result, which is the next event. */
export const isStart = (event, data) => event === "status" && ["queued", "running"].includes(data.status);

// Keeps the state of a pair's job or of a search current, from the service's events.

import { get, post } from "./api.js";
import { jobEvents } from "./events.js";

const STATES = { queued: "Waiting for a worker", running: "Searching", failed: "Failed" };

/** Follows one job. A subclass defines `apply(event, data)`, and calls `follow()` once it is built. */
export class FollowedJob {
  status = "queued";
  /** Holds the best result so far. */
  result = null;
  /** Says why the job failed, or cannot be followed. */
  error = "";
  isConnected = true;
  #lastEventId = null;
  #isRefreshPending = false;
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

  /** Returns the state in words, for a job that has not finished. */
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
    if (this.#isRefreshPending) return;
    this.#isRefreshPending = true;
    const { signal } = this.#closing;
    setTimeout(async () => {
      this.#isRefreshPending = false;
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

/** Returns whether the event says that the job is queued or running. Its end counts only with the result. */
export const isStart = (event, data) => event === "status" && ["queued", "running"].includes(data.status);

// Fetches views of a job, of which only the one that was last asked for is of use.

import { get } from "./api.js";

export class LatestRequest {
  #pending = new AbortController();

  /** Returns the answer, or null if a later request or `cancel()` came first. A field's list is repeated. */
  async get(path, fields) {
    this.cancel();
    const { signal } = (this.#pending = new AbortController());
    const given = Object.entries(fields).flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
    const query = new URLSearchParams(given.filter(([, value]) => value !== null));
    try {
      const answer = await get(`${path}?${query}`, signal);
      return signal.aborted ? null : answer;
    } catch (error) {
      if (signal.aborted) return null;
      throw error;
    }
  }

  cancel() {
    this.#pending.abort();
  }
}

// Follows one pair's job.

import { jobPath, post } from "./api.js";
import { FollowedJob, isStart } from "./followed-job.js";

const REFRESH_MS = { first: 200, min: 1000, perNode: 5, max: 10_000 };

export class Job extends FollowedJob {
  /** Holds an {elapsed, upper, lower} for each time that a bound moved. */
  bounds = [];
  #clock = { elapsed: 0, at: 0 };

  constructor(id, onChange) {
    super(id, jobPath(id), onChange);
    this.follow();
  }

  /** Returns the seconds of search: as last reported, and counted on from there while the job runs. */
  get elapsed() {
    const isCounting = this.status === "running" && this.isConnected;
    return this.#clock.elapsed + (isCounting ? (performance.now() - this.#clock.at) / 1000 : 0);
  }

  async resume(seconds) {
    await post(`${this.path}/resume`, { time_limit: seconds });
    this.status = "queued";
    this.error = "";
    this.follow();
  }

  apply(event, data) {
    if (isStart(event, data)) {
      this.#setClock(this.#clock.elapsed);
    } else if (event === "bound") {
      this.#addBound(data.elapsed, data.upper_bound, data.lower_bound);
      if (data.node_map) this.#refreshPath();
    } else if (event === "result" && data.result) {
      this.#addBound(data.result.elapsed, data.result.distance, data.result.lower_bound);
    }
  }

  #addBound(elapsed, upper, lower) {
    this.bounds.push({ elapsed, upper, lower });
    this.#setClock(elapsed);
  }

  #setClock(elapsed) {
    this.#clock = { elapsed, at: performance.now() };
  }

  /** Fetches the job, since events carry no edit path. It does so less often where drawing takes longer. */
  #refreshPath() {
    const { first, min, perNode, max } = REFRESH_MS;
    const nodes = this.result?.node_map.length;
    const delay = this.result ? Math.min(Math.max(min, perNode * nodes), max) : first;
    this.refresh(delay, ({ distance }) => distance >= this.result?.distance);
  }
}

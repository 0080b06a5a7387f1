// Follows one search. It is a batch, whose one row is the query's.

import { batchPath } from "./api.js";
import { FollowedJob } from "./followed-job.js";

const REFRESH_MS = { first: 200, later: 1000 };

export class Search extends FollowedJob {
  /** Holds {done, total} in graphs of the collection, or null. */
  progress = null;

  constructor(id, onChange) {
    super(id, batchPath(id), onChange);
    this.follow();
  }

  apply(event, data) {
    if (event === "progress") {
      this.progress = data;
      // Events carry only counts, so the list is fetched.
      this.refresh(this.result ? REFRESH_MS.later : REFRESH_MS.first, ({ done }) => done < this.result?.done);
    } else if (event === "result") {
      this.progress = data.result ?? this.progress;
    }
  }
}

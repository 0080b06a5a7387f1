// Makes a kept collection of a user's files: all of them, or none.

import { collectionPath, post, postWithRetries, Problem, send } from "./api.js";
import { graphsIn } from "./file-graphs.js";
import { count } from "./text.js";

// Small files are gathered, and a large one is spread, into appends of about this many nodes and edges.
const ELEMENTS_PER_APPEND = 50_000;

export class Upload {
  /** Holds the number of graphs read so far, and the share of the files' bytes that they took. */
  progress = { graphs: 0, share: 0 };
  warnings = new Set();
  /** Resolves to the collection's {id, name, size}. */
  done;
  #id = null;
  #appends = 0;
  #cancelling = new AbortController();

  /** Starts the upload. `files` and `options` are as `graphsIn` takes them. */
  constructor(files, options, onProgress) {
    const order = new Intl.Collator("en", { numeric: true });
    const sorted = files.toSorted((a, b) => order.compare(a.file.name, b.file.name));
    const more = files.length > 1 ? ` and ${count(files.length - 1, "more file")}` : "";
    this.name = sorted[0].file.name + more;
    this.done = this.#run(sorted, options, onProgress);
  }

  cancel() {
    this.#cancelling.abort();
  }

  async #run(files, options, onProgress) {
    // A collection never expires, so half of one must not stay behind when the tab is closed.
    const abandon = () => {
      this.cancel();
      this.#discard();
    };
    addEventListener("pagehide", abandon);
    try {
      const collection = await this.#send(files, options, onProgress);
      this.#cancelling.signal.throwIfAborted();
      return collection;
    } catch (error) {
      const reason = this.#cancelling.signal.aborted ? "The upload was cancelled." : error.message;
      this.cancel();
      const isGone = await this.#discard();
      throw new Problem(isGone ? reason : `${reason} What was uploaded is kept, under the id ${this.#id}.`);
    } finally {
      removeEventListener("pagehide", abandon);
    }
  }

  async #send(files, options, onProgress) {
    const bytes = files.reduce((sum, { file }) => sum + file.size, 0);
    let waiting = [];
    let elements = 0;
    let collection;
    for await (const { graphs, warnings, bytesRead } of graphsIn(files, options, this.#cancelling.signal)) {
      for (const graph of graphs) {
        waiting.push(graph);
        elements += 1 + graph.nodes.length + graph.edges.length;
        if (elements < ELEMENTS_PER_APPEND) continue;
        collection = await this.#append(waiting);
        [waiting, elements] = [[], 0];
      }
      for (const warning of warnings) this.warnings.add(warning);
      this.progress = { graphs: this.progress.graphs + graphs.length, share: bytesRead / bytes };
      onProgress();
    }
    return waiting.length ? this.#append(waiting) : collection;
  }

  async #append(graphs) {
    const { signal } = this.#cancelling;
    signal.throwIfAborted();
    // Not cancelled midway, or its id would never be known.
    this.#id ??= (await post("collections", { name: this.name })).id;
    const headers = { "Idempotency-Key": `${this.#id} ${this.#appends++}` };
    try {
      return await postWithRetries(`${collectionPath(this.#id)}/graphs`, { graphs }, { headers, signal });
    } catch (error) {
      throw new Problem(error.message.replace(/\bgraphs\[(\d+)\]/g, (_, index) => graphs[index].graph.name));
    }
  }

  /** Deletes what was uploaded, and returns whether nothing is left. */
  async #discard() {
    if (!this.#id) return true;
    const deleting = send(collectionPath(this.#id), { method: "DELETE", keepalive: true });
    return deleting.then(Boolean, ({ status }) => status === 404);
  }
}

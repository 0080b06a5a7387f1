// Shows the open search: how far it is, what it has proved, and its buttons.

import { byId, setText } from "./dom.js";
import { downloadNeighbors } from "./download.js";
import { KINDS } from "./graph.js";
import { NeighborTable } from "./neighbor-table.js";
import { Search } from "./search.js";
import { count, formatNumber } from "./text.js";
import { showWarnings } from "./warnings.js";

export class SearchPanel {
  #table;
  #search = null;
  #limits;
  #shownResult;
  #commandError = "";

  /** Sets up the controls. `addressOf` and `onPick` both take a graph's index in the collection. */
  constructor(addressOf, onPick) {
    this.#table = new NeighborTable(addressOf, onPick);
    byId("stop-search").addEventListener("click", () => this.#command(() => this.#search.stop()));
    byId("download-neighbors").addEventListener("click", () =>
      this.#command(() => downloadNeighbors(this.#search)),
    );
  }

  get id() {
    return this.#search?.id;
  }

  open(id, { k, threshold, normalize }) {
    this.close();
    this.#search = new Search(id, () => this.#render());
    this.#table.start(this.#search.path);
    this.#limits = { k: k ?? null, threshold: threshold ?? null };
    byId("search-title").textContent = title(this.#limits) + (normalize ? ", by normalised distance" : "");
    byId("search").hidden = false;
    this.#render();
    this.reveal();
  }

  close() {
    this.#search?.close();
    this.#search = this.#shownResult = null;
    this.#commandError = "";
    this.#table.start(null);
    byId("search-warnings").replaceChildren();
    byId("search").hidden = true;
  }

  select(index) {
    this.#table.select(index);
  }

  /** Goes to the row that was last opened, or else to the heading. */
  reveal() {
    byId("search").scrollIntoView();
    if (!this.#table.focusSelected()) byId("search-title").focus({ preventScroll: true });
  }

  async #command(action) {
    this.#commandError = "";
    try {
      await action();
    } catch (error) {
      this.#commandError = error.message;
    }
    if (this.#search) this.#render();
  }

  #render() {
    const search = this.#search;
    const { result, progress, isActive } = search;
    setText(byId("search-error"), search.error || this.#commandError);
    setText(byId("search-verdict"), verdict(search));
    byId("search-verdict").classList.toggle("active", isActive);
    byId("search-verdict").classList.toggle("proved", isProved(search));
    byId("search-progress").hidden = !isActive;
    if (progress?.done) byId("search-progress").value = progress.done / progress.total;
    else byId("search-progress").removeAttribute("value");
    setText(byId("search-summary"), summary(search));
    setText(byId("no-neighbors"), emptyListText(search, this.#limits));
    if (!isActive && document.activeElement === byId("stop-search")) byId("search-title").focus();
    byId("stop-search").hidden = !isActive;
    byId("download-neighbors").disabled = !result;
    if (result && result !== this.#shownResult) {
      this.#shownResult = result;
      showWarnings(byId("search-warnings"), result.warnings);
      this.#table.show(result);
    }
  }
}

const isProved = ({ status, result }) => status === "finished" && result.exact[0];

function title({ k, threshold }) {
  const graphs = k === null ? "All graphs" : k === 1 ? "The nearest" : `The ${formatNumber(k)} nearest`;
  return threshold === null ? graphs : `${graphs} within ${formatNumber(threshold)}`;
}

function verdict(search) {
  if (search.status !== "finished") return search.state;
  if (isProved(search)) return "The list is proved";
  return search.result.stop_reason === "stopped" ? "Stopped before a proof" : "The list is not proved";
}

function summary(search) {
  const { progress, result, status } = search;
  if (!progress) return "";
  const { done, total } = progress;
  const isUnproved = status === "finished" && !isProved(search);
  const sentences = [
    `${formatNumber(done)} of ${count(total, "graph")} considered.`,
    isUnproved && done < total && "Any of the others may belong in the list.",
    isUnproved && done === total && "More seconds for each pair may prove the list.",
    result?.undecided[0].length && "An undecided graph has bounds that still allow it a place.",
    result && comparedAttributes(result.costs),
  ];
  return sentences.filter(Boolean).join(" ");
}

/** Returns a sentence that names all compared attributes. The form lists those of a few graphs only. */
function comparedAttributes(costs) {
  const lists = KINDS.filter((kind) => costs[kind]?.compare?.length);
  const phrases = lists.map((kind) => `${costs[kind].compare.join(", ")} on ${kind}s`);
  return phrases.length ? `Compared: ${phrases.join("; ")}.` : "";
}

function emptyListText(search, { threshold }) {
  const { result, isActive } = search;
  if (result && result.neighbors[0].length + result.undecided[0].length) return "";
  if (isProved(search) && threshold !== null) return `No graph is within ${formatNumber(threshold)}.`;
  return isActive ? "Nothing is found yet." : "Nothing was found.";
}

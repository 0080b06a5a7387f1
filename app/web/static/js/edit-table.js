// Shows the table of edits, a page at a time, with the legend as its filter.

import { byId, html } from "./dom.js";
import { sampleMark, SIGNS } from "./marks.js";
import { describeAttributes, describeId, STATES } from "./parts.js";
import { capitalize, formatNumber, shorten } from "./text.js";

const PAGE_ROWS = 100;
const CELL_CHARACTERS = 300;
export const KEY_MOVES = {
  ArrowUp: -1,
  ArrowDown: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};

export class EditTable {
  #body = byId("edits").tBodies[0];
  #filters = new Map(STATES.map((state) => [state, this.#addFilter(state)]));
  #rows = new Map();
  #parts = [];
  #listed = [];
  #directed = false;
  #page = 0;
  #selected = null;
  #onPick;

  constructor(onPick) {
    this.#onPick = onPick;
    byId("previous-page").addEventListener("click", () => this.#turnTo(this.#page - 1));
    byId("next-page").addEventListener("click", () => this.#turnTo(this.#page + 1));
    this.#body.addEventListener("keydown", (event) => this.#onKey(event));
  }

  /** Lists the parts by their state, unless `edits` gives the edits in another order. */
  show({ nodes, edges, directed }, edits) {
    const hadFocus = this.#body.contains(document.activeElement);
    const byState = Map.groupBy(nodes.concat(edges), (part) => part.state);
    const [kept, ...edited] = STATES.map((state) => byState.get(state) ?? []);
    this.#parts = (edits ?? edited.flat()).concat(kept);
    this.#directed = directed;
    this.#selected = null;
    for (const [state, { total }] of this.#filters) {
      total.textContent = formatNumber(byState.get(state)?.length ?? 0);
    }
    this.#list();
    if (hadFocus) this.#body.querySelector("button")?.focus({ preventScroll: true });
  }

  /** Lists the part if it was filtered out, and scrolls the table, but not the page, to its row. */
  select(part) {
    this.#selected = part;
    if (!this.#listed.includes(part)) {
      this.#filters.get(part.state).box.checked = true;
      this.#list();
    }
    if (!this.#rows.has(part)) this.#turnTo(Math.floor(this.#listed.indexOf(part) / PAGE_ROWS));
    this.#markSelected();
    const [frame, row] = [byId("table-frame"), this.#rows.get(part)];
    const [highest, lowest] = [row.offsetTop - this.#body.offsetTop, row.offsetTop + row.offsetHeight];
    frame.scrollTop = Math.min(Math.max(frame.scrollTop, lowest - frame.clientHeight), highest);
  }

  #addFilter(state) {
    const box = html("input", { type: "checkbox" });
    const total = html("span", { class: "hint" });
    box.checked = state !== "kept";
    box.addEventListener("change", () => this.#list());
    byId("legend").append(
      html("label", { class: "chip" }, box, sampleMark(state), capitalize(state), " ", total),
    );
    return { box, total };
  }

  #list() {
    const ticked = STATES.filter((state) => this.#filters.get(state).box.checked);
    this.#listed = this.#parts.filter((part) => ticked.includes(part.state));
    const hasEdits = this.#parts.some((part) => part.state !== "kept");
    const absence = hasEdits ? "Tick a kind of part above to list it." : "No edits are needed.";
    byId("no-rows").textContent = this.#listed.length ? "" : absence;
    byId("pager").hidden = this.#listed.length <= PAGE_ROWS;
    this.#turnTo(0);
  }

  #turnTo(page) {
    const first = page * PAGE_ROWS;
    if (page !== 0 && !this.#listed[first]) return;
    const shown = this.#listed.slice(first, first + PAGE_ROWS);
    this.#page = page;
    this.#rows = new Map(shown.map((part) => [part, this.#row(part)]));
    this.#body.replaceChildren(...this.#rows.values());
    byId("table-frame").scrollTop = 0;
    const [from, to, all] = [first + 1, first + shown.length, this.#listed.length].map(formatNumber);
    byId("page-range").textContent = `${from}–${to} of ${all}`;
    // Not `disabled`, which would take the focus from a button that was just pressed.
    byId("previous-page").ariaDisabled = page === 0;
    byId("next-page").ariaDisabled = first + PAGE_ROWS >= this.#listed.length;
    this.#markSelected();
  }

  #row(part) {
    const cell = (text) => html("td", {}, shorten(text, CELL_CHARACTERS));
    const sign = html("span", { class: "sign", "aria-hidden": "true" }, SIGNS[part.state]);
    const button = html("button", { type: "button" }, sign, `${capitalize(part.state)} ${part.kind}`);
    const row = html(
      "tr",
      { class: part.state },
      html("th", { scope: "row" }, button),
      cell(describeId(part, "source", this.#directed)),
      cell(describeId(part, "target", this.#directed)),
      cell(describeAttributes(part)),
      html("td", { class: "number" }, formatNumber(part.cost)),
    );
    row.addEventListener("click", () => this.#pick(part));
    return row;
  }

  /** Marks the selected row, and makes it the table's one stop for Tab. Arrow keys move within the table. */
  #markSelected() {
    const stop = this.#rows.get(this.#selected) ?? this.#body.rows[0];
    for (const [part, row] of this.#rows) {
      row.classList.toggle("selected", part === this.#selected);
      row.querySelector("button").ariaPressed = part === this.#selected;
      row.querySelector("button").tabIndex = row === stop ? 0 : -1;
    }
  }

  #pick(part) {
    this.#onPick(part);
    this.#rows.get(part).querySelector("button").focus({ preventScroll: true });
  }

  #onKey(event) {
    if (!(event.key in KEY_MOVES)) return;
    event.preventDefault();
    const wanted = this.#page * PAGE_ROWS + event.target.closest("tr").sectionRowIndex + KEY_MOVES[event.key];
    this.#pick(this.#listed[Math.min(Math.max(wanted, 0), this.#listed.length - 1)]);
  }
}

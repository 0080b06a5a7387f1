// Shows the table of edits, which the service sends a page at a time, with the legend as its filter.

import { byId, html, parseSvg } from "./dom.js";
import { LatestRequest } from "./latest.js";
import { formatNumber } from "./text.js";

export const KEY_MOVES = {
  ArrowUp: -1,
  ArrowDown: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};
const SIGNS = { kept: "=", changed: "~", deleted: "−", inserted: "+", outside: "·" };

export class EditTable {
  #body = byId("edits").tBodies[0];
  #request = new LatestRequest();
  #path;
  // The states that are listed, or null for the service's choice.
  #states = null;
  #page;
  #selected = null;
  #onPick;
  #attempt;

  /** `onPick` gets the row that the user picks. `attempt` runs an action, and reports its failure. */
  constructor(onPick, attempt) {
    this.#onPick = onPick;
    this.#attempt = attempt;
    const turnTo = (offset) => offset >= 0 && offset < this.#page.total && attempt(() => this.#load({ offset }));
    byId("previous-page").addEventListener("click", () => turnTo(this.#page.offset - 1));
    byId("next-page").addEventListener("click", () => turnTo(this.#page.offset + this.#page.rows.length));
    byId("legend").addEventListener("change", () => {
      this.#states = [...byId("legend").querySelectorAll(":checked")].map((box) => box.value);
      attempt(() => this.#load({}));
    });
    this.#body.addEventListener("keydown", (event) => this.#onKey(event));
  }

  /** Readies the table for the job at this path. */
  start(path) {
    this.#request.cancel();
    this.#path = path;
    this.#states = null;
    byId("legend").replaceChildren();
  }

  /** Lists the job's best path so far. Returns false if another request took its place. */
  refresh() {
    this.#selected = null;
    return this.#load({});
  }

  /** Selects an element's row, and scrolls the table, but not the page, to it. Its state gets listed. */
  async reveal(element) {
    this.#selected = element;
    if (this.#rowOf(element) || (await this.#load({ element }))) this.#scrollToSelected();
  }

  async #load(fields) {
    const state = this.#states?.length === 0 ? "none" : this.#states;
    const page = await this.#request.get(`${this.#path}/elements`, { state, ...fields });
    if (!page) return false;
    const hadFocus = this.#body.contains(document.activeElement);
    const titles = new Map(page.legend.map(({ state, title }) => [state, title]));
    this.#page = page;
    this.#states = page.legend.filter((entry) => entry.is_listed).map((entry) => entry.state);
    this.#body.replaceChildren(...page.rows.map((row) => this.#row(row, titles.get(row.state))));
    byId("table-frame").scrollTop = 0;
    showLegend(page.legend);
    showRange(page);
    this.#markSelected();
    if (hadFocus) this.#body.querySelector("button")?.focus({ preventScroll: true });
    return true;
  }

  #row(row, title) {
    const sign = html("span", { class: "sign", "aria-hidden": "true" }, SIGNS[row.state]);
    const button = html("button", { type: "button" }, sign, `${title} ${row.kind}`);
    const line = html(
      "tr",
      { class: row.state, "data-element": row.element },
      html("th", { scope: "row" }, button),
      ...[row.name, row.in_target, row.attributes].map((text) => html("td", {}, text)),
      html("td", { class: "number" }, formatNumber(row.cost)),
    );
    line.addEventListener("click", () => this.#pick(row));
    return line;
  }

  #rowOf(element) {
    return this.#body.querySelector(`[data-element="${element}"]`);
  }

  /** Marks the selected row, and makes it the table's one stop for Tab. Arrow keys move within the table. */
  #markSelected() {
    const selected = this.#rowOf(this.#selected);
    for (const line of this.#body.rows) {
      line.classList.toggle("selected", line === selected);
      line.querySelector("button").ariaPressed = line === selected;
      line.querySelector("button").tabIndex = line === (selected ?? this.#body.rows[0]) ? 0 : -1;
    }
  }

  #scrollToSelected() {
    this.#markSelected();
    const [frame, line] = [byId("table-frame"), this.#rowOf(this.#selected)];
    const [highest, lowest] = [line.offsetTop - this.#body.offsetTop, line.offsetTop + line.offsetHeight];
    frame.scrollTop = Math.min(Math.max(frame.scrollTop, lowest - frame.clientHeight), highest);
  }

  #pick(row) {
    this.#selected = row.element;
    this.#scrollToSelected();
    this.#rowOf(row.element).querySelector("button").focus({ preventScroll: true });
    this.#onPick(row);
  }

  #onKey(event) {
    if (!(event.key in KEY_MOVES)) return;
    event.preventDefault();
    const wanted = this.#page.offset + event.target.closest("tr").sectionRowIndex + KEY_MOVES[event.key];
    const offset = Math.min(Math.max(wanted, 0), this.#page.total - 1);
    const row = () => this.#page.rows[offset - this.#page.offset];
    this.#attempt(async () => {
      if (!row()) await this.#load({ offset });
      if (row()) this.#pick(row());
    });
  }
}

/** Shows each state's count and tick. The boxes are made once for a job, so that they keep the focus. */
function showLegend(entries) {
  const legend = byId("legend");
  if (!legend.children.length) legend.append(...entries.map(legendChip));
  entries.forEach(({ count, is_listed: isListed }, i) => {
    legend.children[i].querySelector("input").checked = isListed;
    legend.children[i].querySelector(".hint").textContent = formatNumber(count);
  });
}

function legendChip({ state, title, svg }) {
  const sample = parseSvg(svg);
  sample.classList.add("sample");
  sample.ariaHidden = true;
  const box = html("input", { type: "checkbox", value: state });
  return html("label", { class: "chip" }, box, sample, title, " ", html("span", { class: "hint" }));
}

function showRange({ legend, offset, rows, total }) {
  const hasEdits = legend.some(({ state, count }) => count && !["kept", "outside"].includes(state));
  const absence = hasEdits ? "Tick a state above to list its nodes and edges." : "No edits are needed.";
  byId("no-rows").textContent = total ? "" : absence;
  byId("pager").hidden = rows.length === total;
  const [from, to, all] = [offset + 1, offset + rows.length, total].map(formatNumber);
  byId("page-range").textContent = `${from}–${to} of ${all}`;
  // Not `disabled`, which would take the focus from a button that was just pressed.
  byId("previous-page").ariaDisabled = offset === 0;
  byId("next-page").ariaDisabled = offset + rows.length >= total;
}

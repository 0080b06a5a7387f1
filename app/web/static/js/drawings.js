// Shows the service's drawings of the two graphs, with the controls for their labels and excerpts.

import { byId, parseSvg } from "./dom.js";
import { KINDS } from "./graph.js";
import { LatestRequest } from "./latest.js";
import { count, formatNumber } from "./text.js";
import { Viewport } from "./viewport.js";

const SIDES = ["source", "target"];

export class Drawings {
  #panes = SIDES.map((side) => byId(`${side}-drawing`));
  #viewport = new Viewport(this.#panes);
  #request = new LatestRequest();
  #path;
  // The fields of the request. `element` is set while the surroundings of a kept element are shown.
  #view;
  #shown = null;
  #selected = null;

  /** `onPick` gets the number of an element that the user picks or turns to. `attempt` reports a failure. */
  constructor(onPick, attempt) {
    for (const pane of this.#panes) {
      pane.addEventListener("click", ({ target }) => {
        const mark = target.closest("[data-element]");
        if (mark) onPick(Number(mark.dataset.element));
      });
    }
    const menus = { "node-labels": "node_label", "edge-labels": "edge_label", reach: "context" };
    for (const [id, field] of Object.entries(menus)) {
      byId(id).addEventListener("change", () => attempt(() => this.#draw({ [field]: byId(id).value })));
    }
    for (const [id, step] of Object.entries({ "previous-excerpt": -1, "next-excerpt": 1 })) {
      byId(id).addEventListener("click", () =>
        attempt(async () => {
          const excerpt = this.#view.excerpt + step;
          if (excerpt < 0 || excerpt >= this.#shown.excerpts) return;
          if ((await this.#draw({ excerpt, element: null })) && this.#shown.edits) onPick(this.#shown.first_edit);
        }),
      );
    }
  }

  /** Readies the panes for the job at this path. */
  start(path) {
    this.#request.cancel();
    this.#path = path;
    this.#shown = null;
    for (const kind of KINDS) byId(`${kind}-labels`).replaceChildren();
    this.#view = { excerpt: 0, element: null, context: byId("reach").value, node_label: null, edge_label: null };
  }

  /** Draws the job's best path so far. Returns false if another request took its place. */
  refresh() {
    this.#selected = null;
    return this.#draw({ excerpt: 0, element: null });
  }

  select(element) {
    for (const mark of this.#marksOf(this.#selected)) mark.classList.remove("selected");
    for (const mark of this.#marksOf(element)) mark.classList.add("selected");
    this.#selected = element;
  }

  /** Selects the element of a row of the table, and brings it into view, in another excerpt if need be. */
  async reveal({ element, excerpt }) {
    this.select(element);
    const view = excerpt === null ? { element } : { excerpt, element: null };
    const isAskedFor = Object.entries(view).every(([field, value]) => this.#view[field] === value);
    if (this.#shown.excerpts !== null && !isAskedFor && !(await this.#draw(view))) return;
    const [mark] = this.#marksOf(element);
    if (mark) this.#viewport.centreOnMark(mark);
  }

  async #draw(changes) {
    Object.assign(this.#view, changes);
    const drawing = await this.#request.get(`${this.#path}/panes`, this.#view);
    if (!drawing) return false;
    const keepsZoom = this.#shown && drawing.excerpts === null;
    this.#shown = drawing;
    const [source, target] = SIDES.map((side) => parseSvg(drawing[side].svg));
    const { width, height } = source.viewBox.baseVal;
    [source, target].forEach((pane, i) => this.#panes[i].replaceChildren(...pane.children));
    this.#viewport.frame(width, height);
    if (!keepsZoom) this.#viewport.fit();
    this.select(this.#selected);
    showControls(drawing);
    return true;
  }

  #marksOf(element) {
    return byId("drawings").querySelectorAll(`[data-element="${element}"]`);
  }
}

function showControls(drawing) {
  const { labels, excerpt, excerpts } = drawing;
  for (const side of SIDES) byId(`${side}-size`).textContent = drawing[side].size;
  byId("drawing-note").textContent = drawing.note;
  byId("drawings").hidden = byId("drawing-tools").hidden = drawing.is_empty;
  for (const kind of KINDS) {
    const menu = byId(`${kind}-labels`);
    menu.parentElement.hidden = !labels;
    // A menu is filled once for a job, as it would close if it were open.
    if (!labels || menu.length) continue;
    menu.append(...labels[kind].choices.map(([choice, title]) => new Option(title, choice)));
    menu.value = labels[kind].chosen;
  }
  byId("too-large").hidden = excerpts === null;
  byId("excerpt-range").textContent = describePlace(drawing);
  if (excerpt === null) return;
  // Not `disabled`, which would take the focus from a button that was just pressed.
  byId("previous-excerpt").ariaDisabled = excerpt === 0;
  byId("next-excerpt").ariaDisabled = excerpt + 1 >= excerpts;
}

function describePlace({ excerpt, excerpts, edits }) {
  if (excerpt === null) return "Around the picked row";
  if (!excerpts) return "";
  return `Excerpt ${formatNumber(excerpt + 1)} of ${formatNumber(excerpts)}: ${count(edits, "edit")}`;
}

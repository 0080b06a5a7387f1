// Pans and zooms both drawings as one.

import { byId } from "./dom.js";

const ZOOM_STEP = 1.5;
const PADDING = 16;
const SMALLEST = { width: 420, height: 240 };
const NARROWEST_VIEW = 140;
const DRAG_PIXELS = 4;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Viewport {
  #panes;
  #whole = { x: 0, y: 0, ...SMALLEST };
  #centre = { x: 0, y: 0 };
  #zoom = 1;

  constructor(panes) {
    this.#panes = panes;
    byId("zoom-in").addEventListener("click", () => this.#zoomBy(ZOOM_STEP));
    byId("zoom-out").addEventListener("click", () => this.#zoomBy(1 / ZOOM_STEP));
    byId("zoom-fit").addEventListener("click", () => this.fit());
    for (const pane of panes) {
      pane.addEventListener("keydown", (event) => this.#onKey(event));
      pane.addEventListener("wheel", (event) => this.#onWheel(pane, event), { passive: false });
      pane.addEventListener("pointerdown", (event) => this.#drag(pane, event));
    }
  }

  /** Extends the view's limits to all that is drawn in either pane, and keeps the zoom. */
  frameContents() {
    const boxes = this.#panes.map((pane) => pane.getBBox());
    for (const [axis, size] of [
      ["x", "width"],
      ["y", "height"],
    ]) {
      const low = Math.min(...boxes.map((box) => box[axis]));
      const high = Math.max(...boxes.map((box) => box[axis] + box[size]));
      this.#whole[axis] = (low + high) / 2;
      this.#whole[size] = Math.max(high - low + 2 * PADDING, SMALLEST[size]);
    }
    this.centreOn(this.#centre);
  }

  fit() {
    this.#zoomBy(0);
  }

  /** Centres the view on the point, or as near as it can without leaving the drawing. */
  centreOn(point) {
    const [width, height] = [this.#whole.width / this.#zoom, this.#whole.height / this.#zoom];
    const within = (axis, slack) =>
      Math.min(Math.max(point[axis], this.#whole[axis] - slack), this.#whole[axis] + slack);
    const x = within("x", (this.#whole.width - width) / 2);
    const y = within("y", (this.#whole.height - height) / 2);
    this.#centre = { x, y };
    for (const pane of this.#panes) {
      pane.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
      pane.classList.toggle("zoomed", this.#zoom > 1);
    }
  }

  #zoomBy(factor, fixed = this.#centre) {
    const zoom = Math.min(Math.max(this.#zoom * factor, 1), this.#whole.width / NARROWEST_VIEW);
    const moved = (axis) => fixed[axis] + ((this.#centre[axis] - fixed[axis]) * this.#zoom) / zoom;
    const centre = { x: moved("x"), y: moved("y") };
    this.#zoom = zoom;
    this.centreOn(centre);
  }

  #panBy(dx, dy) {
    this.centreOn({ x: this.#centre.x + dx, y: this.#centre.y + dy });
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 }[event.key];
    const stride = this.#whole.width / this.#zoom / 8;
    if (factor !== undefined) this.#zoomBy(factor);
    else if (event.key in ARROWS && this.#zoom > 1)
      this.#panBy(...ARROWS[event.key].map((sign) => sign * stride));
    else return;
    event.preventDefault();
  }

  /** Zooms if Ctrl or Meta is held, as it is for a pinch on a touchpad. A plain wheel scrolls the page. */
  #onWheel(pane, event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const pointer = new DOMPoint(event.clientX, event.clientY).matrixTransform(pane.getScreenCTM().inverse());
    this.#zoomBy(ZOOM_STEP ** Math.min(Math.max(-event.deltaY / 50, -1), 1), pointer);
  }

  #drag(pane, start) {
    if (start.button !== 0 || !start.isPrimary) return;
    const [origin, scale] = [this.#centre, pane.getScreenCTM().a];
    const dragging = new AbortController();
    const move = (event) => {
      const [dx, dy] = [event.clientX - start.clientX, event.clientY - start.clientY];
      // Capturing at once would keep a plain click from reaching the node under it.
      if (Math.hypot(dx, dy) > DRAG_PIXELS) pane.setPointerCapture(event.pointerId);
      if (pane.hasPointerCapture(event.pointerId))
        this.centreOn({ x: origin.x - dx / scale, y: origin.y - dy / scale });
    };
    pane.addEventListener("pointermove", move, { signal: dragging.signal });
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => dragging.abort(), { signal: dragging.signal });
    }
  }
}

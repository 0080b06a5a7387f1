// Pans and zooms both drawings as one.

import { byId } from "./dom.js";

// Four steps reach from the whole drawing to a few nodes.
const ZOOM_STEP = 1.6;
const MAX_ZOOM = 10;
// From this zoom on, the labels that had no room in the whole drawing can be read.
const FINE_PRINT_ZOOM = 2;
// A pointer that moves less than this has clicked, and not dragged.
const DRAG_PIXELS = 4;
// An arrow key moves the view by this part of its width.
const STRIDE = 1 / 8;
// One notch of a mouse wheel is at least this many pixels, and makes one step.
const WHEEL_PIXELS_PER_STEP = 50;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Viewport {
  #panes;
  #whole = { x: 0, y: 0, width: 1, height: 1 };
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

  /** Takes the size of new drawings, which start at (0, 0), and keeps the zoom. */
  frame(width, height) {
    this.#whole = { x: width / 2, y: height / 2, width, height };
    this.#centreOn(this.#centre);
  }

  centreOnMark(mark) {
    const { x, y, width, height } = mark.getBoundingClientRect();
    const toDrawing = mark.ownerSVGElement.getScreenCTM().inverse();
    if (this.#zoom > 1) this.#centreOn(new DOMPoint(x + width / 2, y + height / 2).matrixTransform(toDrawing));
  }

  fit() {
    this.#zoomBy(0);
  }

  /** Centres the view on the point, or as near as it can without leaving the drawing. */
  #centreOn(point) {
    const [width, height] = [this.#whole.width / this.#zoom, this.#whole.height / this.#zoom];
    const within = (axis, slack) =>
      Math.min(Math.max(point[axis], this.#whole[axis] - slack), this.#whole[axis] + slack);
    const x = within("x", (this.#whole.width - width) / 2);
    const y = within("y", (this.#whole.height - height) / 2);
    this.#centre = { x, y };
    for (const pane of this.#panes) {
      pane.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
      pane.classList.toggle("zoomed", this.#zoom > 1);
      pane.classList.toggle("close", this.#zoom >= FINE_PRINT_ZOOM);
    }
  }

  #zoomBy(factor, fixed = this.#centre) {
    const zoom = Math.min(Math.max(this.#zoom * factor, 1), MAX_ZOOM);
    const moved = (axis) => fixed[axis] + ((this.#centre[axis] - fixed[axis]) * this.#zoom) / zoom;
    const centre = { x: moved("x"), y: moved("y") };
    this.#zoom = zoom;
    this.#centreOn(centre);
  }

  #panBy(dx, dy) {
    this.#centreOn({ x: this.#centre.x + dx, y: this.#centre.y + dy });
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const factor = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP, 0: 0 }[event.key];
    const stride = (STRIDE * this.#whole.width) / this.#zoom;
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
    const steps = Math.min(Math.max(-event.deltaY / WHEEL_PIXELS_PER_STEP, -1), 1);
    this.#zoomBy(ZOOM_STEP ** steps, pointer);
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
        this.#centreOn({ x: origin.x - dx / scale, y: origin.y - dy / scale });
    };
    pane.addEventListener("pointermove", move, { signal: dragging.signal });
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => dragging.abort(), { signal: dragging.signal });
    }
  }
}

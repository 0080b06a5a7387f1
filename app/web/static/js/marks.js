// Draws nodes and edges. Shape, line style and sign each tell a state, so that colour is never needed.

import { svg } from "./dom.js";
import { shorten } from "./text.js";

export const RADIUS = 13;
export const SIGNS = { kept: "=", changed: "~", deleted: "−", inserted: "+" };
const INSIDE_CHARACTERS = 3;
const BEND_PIXELS = 20;

export const fitsInNode = (label) => [...label].length <= INSIDE_CHARACTERS;

/** Returns a node's SVG. `hiddenEdges` counts the node's edges that an excerpt leaves out. */
export function nodeMark(state, { x, y, isLabelAbove }, label, hiddenEdges = 0) {
  const caption = fitsInNode(label)
    ? svg("text", { class: "label inside" }, label)
    : svg("text", { class: "label", y: (isLabelAbove ? -1 : 1) * (RADIUS + 12) }, shorten(label, 20));
  return svg(
    "g",
    { class: `node ${state}`, transform: `translate(${x} ${y})` },
    svg("circle", { class: "halo", r: RADIUS + 3 }),
    outline(state),
    label && caption,
    hiddenEdges && svg("text", { class: "label more", x: RADIUS + 3, y: 8 }, `…${hiddenEdges}`),
    badge(state, { x: RADIUS - 1, y: 1 - RADIUS }),
  );
}

/** Returns an edge's SVG. `bend` keeps parallel edges apart: 0 is straight, and loops count from 0 up. */
export function edgeMark(state, from, to, { bend = 0, directed = false, label = "" }) {
  const { d, middle, tip, beforeTip } = from === to ? loop(from, bend) : curve(from, to, bend);
  const labelY = middle.y - (state === "kept" ? 0 : 12);
  return svg(
    "g",
    { class: `edge ${state}` },
    svg("path", { class: "halo", d }),
    svg("path", { class: "line", d }),
    directed && arrowhead(beforeTip, tip),
    badge(state, middle),
    label && svg("text", { class: "label", x: middle.x, y: labelY }, shorten(label, 20)),
  );
}

/** Returns the SVG of a node and an edge, for the legend. */
export function sampleMark(state) {
  return svg(
    "svg",
    { class: "sample", viewBox: "-19 -21 86 40", "aria-hidden": "true" },
    svg("g", { class: `edge ${state}` }, svg("path", { class: "line", d: "M20 0H66" })),
    nodeMark(state, { x: 0, y: 0 }, ""),
  );
}

function outline(state) {
  if (state === "kept") return svg("circle", { class: "shape", r: RADIUS - 1 });
  const side = 2 * RADIUS - 2;
  const transform = state === "changed" ? "rotate(45)" : "rotate(0)";
  return svg("rect", {
    class: "shape",
    x: -side / 2,
    y: -side / 2,
    width: side,
    height: side,
    rx: 3,
    transform,
  });
}

function badge(state, { x, y }) {
  if (state === "kept") return null;
  const place = { class: "badge", transform: `translate(${x} ${y})` };
  return svg("g", place, svg("circle", { r: 6 }), svg("text", {}, SIGNS[state]));
}

/** Returns the point that is `length` away from `from`, in the direction of `toward`. */
function along(from, toward, length) {
  const share = length / (Math.hypot(toward.x - from.x, toward.y - from.y) || 1);
  return { x: from.x + (toward.x - from.x) * share, y: from.y + (toward.y - from.y) * share };
}

const pair = ({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`;

function curve(from, to, bend) {
  const centre = { x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 };
  const aside = { x: centre.x + from.y - to.y, y: centre.y + to.x - from.x };
  const control = along(centre, aside, 2 * BEND_PIXELS * bend);
  const [start, tip] = [along(from, control, RADIUS), along(to, control, RADIUS + 1)];
  const middle = { x: (start.x + tip.x) / 4 + control.x / 2, y: (start.y + tip.y) / 4 + control.y / 2 };
  return { d: `M${pair(start)}Q${pair(control)} ${pair(tip)}`, middle, tip, beforeTip: control };
}

function loop(at, bend) {
  const reach = 50 + 22 * bend;
  const [left, right] = [-0.6, 0.6].map((side) => ({ x: at.x + side * reach, y: at.y - reach }));
  const [start, tip] = [along(at, right, RADIUS), along(at, left, RADIUS + 1)];
  const middle = { x: at.x, y: 0.25 * start.y + 0.75 * left.y };
  return { d: `M${pair(start)}C${pair(right)} ${pair(left)} ${pair(tip)}`, middle, tip, beforeTip: left };
}

function arrowhead(from, tip) {
  const degrees = (Math.atan2(tip.y - from.y, tip.x - from.x) * 180) / Math.PI;
  const transform = `translate(${pair(tip)}) rotate(${degrees})`;
  return svg("path", { class: "arrow", d: "M1 0-9 4.5V-4.5Z", transform });
}

// Draws the two graphs side by side, in one layout.

import { byId, svg } from "./dom.js";
import { KINDS } from "./graph.js";
import { LabelChoice } from "./labels.js";
import { layOut } from "./layout.js";
import { edgeMark, fitsInNode, nodeMark } from "./marks.js";
import { describeAttributes, describeId } from "./parts.js";
import { describeSize } from "./text.js";
import { Viewport } from "./viewport.js";

const SIDES = ["source", "target"];
// The length of an edge, across and down. Labels that are written beside their nodes need more room.
const SPACING = { close: { x: 54, y: 54 }, wide: { x: 116, y: 108 } };
// An excerpt is stretched or squeezed towards this size, at which labels can be read without zooming.
const EXCERPT_SIZE = { x: 660, y: 420 };
const SHORTEST_IN_EXCERPT = 66;

export class Drawings {
  #labels = Object.fromEntries(KINDS.map((kind) => [kind, new LabelChoice(kind, () => this.#draw())]));
  #viewport = new Viewport(SIDES.map((side) => byId(`${side}-drawing`)));
  #marks = new Map();
  #selected = null;
  #parts;
  #layout;
  #places;
  #onPick;

  constructor(onPick) {
    this.#onPick = onPick;
  }

  /** Readies the panes for a new job. */
  start(graphs, costs) {
    const both = SIDES.map((side) => graphs[side]);
    for (const side of SIDES) byId(`${side}-size`).textContent = describeSize(graphs[side]);
    for (const kind of KINDS) this.#labels[kind].offer(both, costs[kind].compare);
    this.#viewport.fit();
  }

  /** Draws all parts of the two graphs, or an excerpt, which is told by its `hidden` edges. */
  show(parts) {
    this.#parts = parts;
    this.#selected = null;
    byId("drawings").hidden = byId("drawing-tools").hidden = Boolean(parts.hidden) && !parts.nodes.length;
    this.#layout = layOut(parts);
    this.#draw();
    if (parts.hidden) this.#viewport.fit();
  }

  select(part) {
    for (const mark of this.#marks.get(this.#selected) ?? []) mark.classList.remove("selected");
    for (const mark of this.#marks.get(part) ?? []) mark.classList.add("selected");
    this.#selected = part;
  }

  bringIntoView(part) {
    const [a, b] = (part.ends ?? [part, part]).map((node) => this.#places.get(node));
    this.#viewport.centreOn({ x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 });
  }

  #draw() {
    const { nodes, edges } = this.#parts;
    const spacing = this.#hasLongLabels() ? SPACING.wide : SPACING.close;
    this.#places = placeNodes(this.#layout, edges, this.#parts.hidden ? excerptSpacing(this.#layout) : spacing);
    const bends = assignBends(nodes, edges);
    // Edits are drawn last, over what is kept.
    const keptFirst = (parts) => parts.toSorted((a, b) => (b.state === "kept") - (a.state === "kept"));
    const parts = [...keptFirst(edges), ...keptFirst(nodes)];
    this.#marks = new Map(parts.map((part) => [part, []]));
    for (const side of SIDES) {
      const marks = parts.filter((part) => part[side]).map((part) => this.#mark(part, side, bends.get(part)));
      byId(`${side}-drawing`).replaceChildren(...marks);
    }
    this.#viewport.frameContents();
    this.select(this.#selected);
  }

  #hasLongLabels() {
    const labels = (parts, kind) =>
      parts.flatMap((part) =>
        SIDES.map((side) => (part[side] ? this.#labels[kind].labelOf(part[side]) : "")),
      );
    return ![...labels(this.#parts.nodes, "node"), ...labels(this.#parts.edges, "edge")].every(fitsInNode);
  }

  #mark(part, side, bend) {
    const { directed } = this.#parts;
    const label = this.#labels[part.kind].labelOf(part[side], Boolean(this.#parts.hidden));
    const hiddenEdges = this.#parts.hidden?.get(part)?.filter((edge) => edge[side]).length;
    const mark =
      part.kind === "node"
        ? nodeMark(part.state, this.#places.get(part), label, hiddenEdges)
        : edgeMark(part.state, ...part.ends.map((node) => this.#places.get(node)), { bend, directed, label });
    const title = `${describeId(part, side, directed)} (${part.state})\n${describeAttributes(part)}`;
    mark.append(svg("title", {}, title.trim()));
    mark.addEventListener("click", () => this.#onPick(part));
    this.#marks.get(part).push(mark);
    return mark;
  }
}

/** Returns the length of an edge, across and down, at which an excerpt comes closest to EXCERPT_SIZE. */
function excerptSpacing(layout) {
  const along = (axis) => {
    const extent = Math.max(1, ...[...layout.values()].map((point) => point[axis]));
    return Math.min(Math.max(EXCERPT_SIZE[axis] / extent, SHORTEST_IN_EXCERPT), SPACING.wide[axis]);
  };
  return { x: along("x"), y: along("y") };
}

/** Returns each node's place. Its label goes above or below, whichever fewer edges run through. */
function placeNodes(layout, edges, spacing) {
  const places = new Map(
    [...layout].map(([node, { x, y }]) => [node, { x: x * spacing.x, y: y * spacing.y }]),
  );
  const crowding = new Map([...places.values()].map((place) => [place, 0]));
  for (const edge of edges) {
    const [a, b] = edge.ends.map((node) => places.get(node));
    // Loops are drawn above.
    const downward = a === b ? -1 : ((b.y - a.y) / Math.hypot(b.x - a.x, b.y - a.y)) ** 3;
    crowding.set(a, crowding.get(a) + downward);
    if (a !== b) crowding.set(b, crowding.get(b) - downward);
  }
  for (const [place, below] of crowding) place.isLabelAbove = below > 0;
  return places;
}

/** Returns how far each edge bends, which keeps parallel edges apart. Both drawings use the same bends. */
function assignBends(nodes, edges) {
  const rank = new Map(nodes.map((node, i) => [node, i]));
  const ranks = (edge) => edge.ends.map((node) => rank.get(node));
  const bends = new Map();
  for (const parallel of Map.groupBy(edges, (edge) => ranks(edge).sort().join()).values()) {
    parallel.forEach((edge, i) => {
      const [from, to] = ranks(edge);
      bends.set(edge, from === to ? i : (i - (parallel.length - 1) / 2) * Math.sign(to - from));
    });
  }
  return bends;
}

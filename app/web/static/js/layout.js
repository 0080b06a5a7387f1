// Lays out the overlay of both graphs, so that a matched node has the same place in each.

import { placeByStress } from "./stress.js";

// The width over the height that the rows of components aim for, to suit a pane.
const ASPECT = 1.4;

/** Returns a Map from each node part to its {x, y}, with edges of about length 1. */
export function layOut({ nodes, edges, directed }) {
  const neighbours = new Map(nodes.map((node) => [node, new Set()]));
  for (const [a, b] of edges.map((edge) => edge.ends)) {
    neighbours.get(a).add(b);
    neighbours.get(b).add(a);
  }
  const places = new Map();
  const pieces = components(neighbours).map((members) => {
    const position = new Map(members.map((node, i) => [node, i]));
    const points = placeByStress(
      members.map((node) => [...neighbours.get(node)].map((n) => position.get(n))),
    );
    members.forEach((node, i) => places.set(node, points[i]));
    turnLengthways(points);
    if (directed)
      pointRightwards(
        points,
        edges.filter((edge) => position.has(edge.ends[0])),
        places,
      );
    return points;
  });
  pack(pieces);
  return places;
}

function boundingBox(points) {
  const [xs, ys] = ["x", "y"].map((axis) => points.map((point) => point[axis]));
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  return { x, y, width: Math.max(...xs) - x, height: Math.max(...ys) - y };
}

/** Returns the connected components as lists of nodes, the largest first. */
function components(neighbours) {
  const seen = new Set();
  const found = [];
  for (const start of neighbours.keys()) {
    if (seen.has(start)) continue;
    const members = new Set([start]);
    for (const node of members) {
      seen.add(node);
      for (const next of neighbours.get(node)) members.add(next);
    }
    found.push([...members]);
  }
  return found.sort((a, b) => b.length - a.length);
}

const sum = (items, value) => items.reduce((total, item) => total + value(item), 0);

/** Centres the points, and turns their principal axis to the horizontal. */
function turnLengthways(points) {
  const [cx, cy] = ["x", "y"].map((axis) => sum(points, (point) => point[axis]) / points.length);
  const covariance = sum(points, ({ x, y }) => (x - cx) * (y - cy));
  const angle =
    Math.atan2(
      2 * covariance,
      sum(points, ({ x, y }) => (x - cx) ** 2 - (y - cy) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const point of points) {
    const [x, y] = [point.x - cx, point.y - cy];
    Object.assign(point, { x: x * cos + y * sin, y: y * cos - x * sin });
  }
}

/** Mirrors the points if, in sum, the edges point to the left. */
function pointRightwards(points, edges, places) {
  const drift = sum(edges, ({ ends: [from, to] }) => places.get(to).x - places.get(from).x);
  if (drift < 0) for (const point of points) point.x = -point.x;
}

/** Sets the components side by side in rows. */
function pack(pieces) {
  const boxes = pieces.map(boundingBox);
  const area = sum(boxes, (box) => (box.width + 1) * (box.height + 1));
  const rowWidth = Math.max(Math.sqrt(area * ASPECT), ...boxes.map((box) => box.width));
  let [left, top, rowHeight] = [0, 0, 0];
  boxes.forEach((box, i) => {
    if (left && left + box.width > rowWidth) [left, top, rowHeight] = [0, top + rowHeight + 1, 0];
    for (const point of pieces[i])
      Object.assign(point, { x: point.x - box.x + left, y: point.y - box.y + top });
    left += box.width + 1;
    rowHeight = Math.max(rowHeight, box.height);
  });
}

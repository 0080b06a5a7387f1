// Lays one graph over the other. A part is a node or an edge with what the edit path does to it:
// {kind, state, cost, source, target}, where a side that lacks it is null. An edge has `ends`, two node parts.

import { keyOf } from "./json.js";
import { formatValue } from "./text.js";

export const STATES = ["kept", "changed", "deleted", "inserted"];

/** Returns {nodes, edges, directed}, with the parts of both graphs under the result's node map. */
export function overlay({ source, target }, result) {
  const { node = [], edge = [] } = Object.groupBy(result.edit_path, (edit) => edit.kind);
  const [old, fresh] = [source, target].map((graph) => ({ graph, parts: new Array(graph.nodes.length) }));
  const image = new Int32Array(source.nodes.length);
  const nodes = result.node_map.map(([a, b]) => {
    const [i, k] = [a === null ? -1 : source.positionOf(a), b === null ? -1 : target.positionOf(b)];
    const part = newPart("node", source.nodes[i] ?? null, target.nodes[k] ?? null);
    if (i >= 0) [old.parts[i], image[i]] = [part, k];
    if (k >= 0) fresh.parts[k] = part;
    return part;
  });
  for (const edit of node) {
    const [side, id] = edit.op === "insert" ? [fresh, edit.target] : [old, edit.source];
    const part = side.parts[side.graph.positionOf(id)];
    Object.assign(part, newPart("node", part.source, part.target, edit.cost));
  }
  const edges = edgeParts(source, target, image, edge);
  for (const part of edges) {
    part.ends = (part.source ?? part.target).ends.map((end) => (part.source ? old : fresh).parts[end]);
  }
  return { nodes, edges, directed: source.directed };
}

/** Returns a part. A substitution that is free, as of attributes that are not compared, counts as kept. */
function newPart(kind, source, target, cost = 0) {
  let state = cost > 0 ? "changed" : "kept";
  if (!target) state = "deleted";
  else if (!source) state = "inserted";
  return { kind, state, cost, source, target, ends: null };
}

/**
 * Returns the edge parts: those of the edits, then those that are kept.
 * An edge that the path leaves out has an equal counterpart between the images of its ends.
 */
function edgeParts(source, target, image, edits) {
  const [before, after] = [source, target].map(edgesBetween);
  const named = (graph, between, id) => {
    if (id === null) return null;
    const parallel = between(graph.positionOf(id[0]), graph.positionOf(id[1]));
    return parallel.find((edge) => keyOf(edge.id[2]) === keyOf(id[2]));
  };
  const parts = edits.map((edit) =>
    newPart("edge", named(source, before, edit.source), named(target, after, edit.target), edit.cost),
  );
  const taken = new Set(parts.flatMap((part) => [part.source, part.target]));
  for (const edge of source.edges) {
    if (taken.has(edge)) continue;
    const parallel = after(image[edge.ends[0]], image[edge.ends[1]]);
    const isCounterpart = (other) => !taken.has(other) && !changedNames(edge, other).length;
    const counterpart = parallel.length === 1 ? parallel[0] : parallel.find(isCounterpart);
    if (parallel.length > 1) taken.add(counterpart);
    parts.push(newPart("edge", edge, counterpart));
  }
  return parts;
}

/** Returns a function from two nodes' positions to the edges between them. The graph caches its index. */
function edgesBetween(graph) {
  const key = (a, b) => (graph.directed || a < b ? a * graph.nodes.length + b : b * graph.nodes.length + a);
  graph.edgesByEnds ??= Map.groupBy(graph.edges, (edge) => key(edge.ends[0], edge.ends[1]));
  return (a, b) => graph.edgesByEnds.get(key(a, b));
}

function changedNames(before, after) {
  const names = new Set([...before.attributes.keys(), ...after.attributes.keys()]);
  return [...names].filter(
    (name) => keyOf(before.attributes.get(name)) !== keyOf(after.attributes.get(name)),
  );
}

export function describeId(part, side, directed) {
  if (!part[side]) return "";
  if (part.kind === "node") return formatValue(part[side].id);
  const [a, b, key] = part[side].id.map(formatValue);
  return `${a} ${directed ? "→" : "–"} ${b}${key === undefined ? "" : ` (key ${key})`}`;
}

/** Returns the part's attributes as text. Those that differ come first, as "name: old → new". */
export function describeAttributes({ source, target }) {
  const changed = source && target ? changedNames(source, target) : [];
  const value = ({ attributes }, name) =>
    attributes.has(name) ? formatValue(attributes.get(name)) : "(absent)";
  const either = source ?? target;
  const same = [...either.attributes.keys()].filter((name) => !changed.includes(name));
  return [
    ...changed.map((name) => `${name}: ${value(source, name)} → ${value(target, name)}`),
    ...same.map((name) => `${name}: ${value(either, name)}`),
  ].join("; ");
}

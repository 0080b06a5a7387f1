// Lays one graph over the other. A part is a node or an edge with its fate:
// {kind, state, cost, source, target}, where a side that lacks it is null. An edge has `ends`, two node parts.

import { keyOf } from "./json.js";
import { formatValue } from "./text.js";

export const STATES = ["kept", "changed", "deleted", "inserted"];

export function overlay(graphs, result) {
  const edits = (kind) => result.edit_path.filter((edit) => edit.kind === kind);
  const nodes = nodeParts(graphs, result.node_map, edits("node"));
  return { nodes, edges: edgeParts(graphs, nodes, edits("edge")), directed: graphs.source.directed };
}

/** A substitution that is free, as of attributes that are not compared, counts as kept. */
function newPart(kind, source, target, cost = 0) {
  const state = !target ? "deleted" : !source ? "inserted" : cost > 0 ? "changed" : "kept";
  return { kind, state, cost, source, target };
}

function lookUp(items, idOf = (item) => item.id) {
  const byKey = new Map(items.map((item) => [keyOf(idOf(item)), item]));
  return (id) => (id === null ? null : byKey.get(keyOf(id)));
}

function nodeParts({ source, target }, nodeMap, edits) {
  const [inSource, inTarget] = [lookUp(source.nodes), lookUp(target.nodes)];
  const editOf = lookUp(edits, (edit) => [edit.source, edit.target]);
  return nodeMap.map(([a, b]) => newPart("node", inSource(a), inTarget(b), editOf([a, b])?.cost));
}

function edgeParts(graphs, nodes, edits) {
  const [inSource, inTarget] = [lookUp(graphs.source.edges), lookUp(graphs.target.edges)];
  const endsIn = (side) => {
    const nodeOf = lookUp(
      nodes.filter((node) => node[side]),
      (node) => node[side].id,
    );
    return (edge) => [nodeOf(edge.id[0]), nodeOf(edge.id[1])];
  };
  const [sourceEnds, targetEnds] = [endsIn("source"), endsIn("target")];
  const edited = edits.map((edit) =>
    newPart("edge", inSource(edit.source), inTarget(edit.target), edit.cost),
  );
  const kept = keptEdges(graphs, edited, (edge) => sourceEnds(edge).map((node) => node.target.id));
  const parts = [...edited, ...kept];
  for (const part of parts) part.ends = part.source ? sourceEnds(part.source) : targetEnds(part.target);
  return parts;
}

/** Each edge that the path leaves out has a twin with the same attributes between the images of its ends. */
function keptEdges({ source, target }, edited, imagesOf) {
  const touched = new Set(edited.flatMap((part) => [part.source, part.target]));
  const untouched = (graph) => graph.edges.filter((edge) => !touched.has(edge));
  const pairKey = ([a, b]) => (source.directed ? [a, b].map(keyOf) : [a, b].map(keyOf).sort()).join();
  const twins = Map.groupBy(untouched(target), (edge) => pairKey(edge.id));
  return untouched(source).map((edge) => {
    const candidates = twins.get(pairKey(imagesOf(edge)));
    const position = candidates.findIndex((other) => !changedNames(edge, other).length);
    return newPart("edge", edge, candidates.splice(position, 1)[0]);
  });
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

/** What differs comes first, as "name: old → new". */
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

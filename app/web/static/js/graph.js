// Holds graphs for the page: nodes and edges are {id, attributes}, with ids as an edit path names them.
// An edge also has `ends`, the positions of its nodes.

import { post } from "./api.js";
import { keyOf } from "./json.js";

export const KINDS = ["node", "edge"];
const NO_ATTRIBUTES = new Map();
const MAX_VALUES = 100;

/** Has the service read the graph, so that the page shows just what a job compares. */
export async function parseGraph(body) {
  const { graph, ...file } = await post("graphs/parse", body);
  const nodes = graph.nodes.map((node) => ({ id: node.id, attributes: attributesOf(node, ["id"]) }));
  const positionOf = positions(nodes);
  const fields = graph.multigraph ? ["source", "target", "key"] : ["source", "target"];
  const edges = graph.edges.map((edge) => ({
    id: fields.map((field) => edge[field]),
    ends: [positionOf(edge.source), positionOf(edge.target)],
    attributes: attributesOf(edge, fields),
  }));
  const { warnings = [], incidental = {}, names = [] } = graph.graph?.anyged ?? {};
  return { graph: { ...graph, nodes, edges, positionOf, warnings, incidental, names }, ...file };
}

/** Returns an error message of `graphs/parse` without its field, which means nothing to the user. */
export const withoutField = (message) => message.replace(/^graph(\.data)?: |^graph\./, "");

function attributesOf(element, fields) {
  let attributes = NO_ATTRIBUTES;
  for (const name in element) {
    if (fields.includes(name)) continue;
    if (attributes === NO_ATTRIBUTES) attributes = new Map();
    attributes.set(name, element[name]);
  }
  return attributes;
}

/**
 * Returns a function from a node's id to its position.
 * Strings and numbers are their own keys, which is much quicker than writing them as JSON.
 */
function positions(nodes) {
  const [plain, compound] = [new Map(), new Map()];
  nodes.forEach(({ id }, i) => (typeof id === "object" ? compound.set(keyOf(id), i) : plain.set(id, i)));
  return (id) => (typeof id === "object" ? compound.get(keyOf(id)) : plain.get(id));
}

export const elementsOf = (graph, kind) => (kind === "node" ? graph.nodes : graph.edges);

/** Returns a Map from each attribute of the graphs' nodes or edges to the first of its distinct values. */
export function attributeValues(graphs, kind) {
  const found = new Map();
  for (const graph of graphs) {
    for (const { attributes } of elementsOf(graph, kind)) {
      for (const [name, value] of attributes) {
        if (!found.has(name)) found.set(name, new Set());
        if (found.get(name).size < MAX_VALUES) found.get(name).add(value);
      }
    }
  }
  return found;
}

/** Returns whether the service ignores the attribute: a file's writer added it in every graph that has it. */
export function isSetAside(graphs, kind, name) {
  const holdsNames = (graph) => kind === "node" && graph.names.includes(name);
  if (graphs.every(holdsNames)) return false;
  const isMarked = (graph) => holdsNames(graph) || Object.hasOwn(graph.incidental[kind] ?? {}, name);
  const lacksIt = (graph) => !elementsOf(graph, kind).some(({ attributes }) => attributes.has(name));
  return graphs.some(isMarked) && graphs.every((graph) => isMarked(graph) || lacksIt(graph));
}

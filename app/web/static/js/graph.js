// Holds graphs for the form, which lists their attributes. Nodes are {id, attributes}, and edges {attributes}.

import { post } from "./api.js";

export const KINDS = ["node", "edge"];
const NO_ATTRIBUTES = new Map();
const MAX_VALUES = 100;

/** Has the service read the graph, so that the page shows just what a job compares. */
export async function parseGraph(body) {
  const { graph, ...file } = await post("graphs/parse", body);
  const nodes = graph.nodes.map((node) => ({ id: node.id, attributes: attributesOf(node, ["id"]) }));
  const fields = graph.multigraph ? ["source", "target", "key"] : ["source", "target"];
  const edges = graph.edges.map((edge) => ({ attributes: attributesOf(edge, fields) }));
  const { warnings = [], incidental = {}, names = [] } = graph.graph?.anyged ?? {};
  return { graph: { ...graph, nodes, edges, warnings, incidental, names }, ...file };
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

const elementsOf = (graph, kind) => (kind === "node" ? graph.nodes : graph.edges);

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

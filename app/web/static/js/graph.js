// A graph as the page holds it: nodes and edges are {id, attributes}, with ids as an edit path names them.

import { post } from "./api.js";

export const KINDS = ["node", "edge"];

/** The service reads the graph, so that the page shows just what a job compares. */
export async function parseGraph(body) {
  const { graph, text } = await post("graphs/parse", body);
  const nodes = graph.nodes.map(({ id, ...rest }) => element(id, rest));
  const edges = graph.edges.map(({ source, target, ...rest }) => {
    const { key, ...unkeyed } = rest;
    return graph.multigraph ? element([source, target, key], unkeyed) : element([source, target], rest);
  });
  return { graph: { ...graph, nodes, edges }, text };
}

const element = (id, attributes) => ({ id, attributes: new Map(Object.entries(attributes)) });

export const elementsOf = (graph, kind) => (kind === "node" ? graph.nodes : graph.edges);

/** Each attribute of the graphs' nodes or edges, with its distinct values. */
export function attributeValues(graphs, kind) {
  const found = new Map();
  for (const { attributes } of graphs.flatMap((graph) => elementsOf(graph, kind))) {
    for (const [name, value] of attributes) {
      if (!found.has(name)) found.set(name, new Set());
      found.get(name).add(value);
    }
  }
  return found;
}

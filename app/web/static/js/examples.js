// Loads the example requests, whose files are in ../examples.

import { get, send } from "./api.js";

const PAIRS = {
  "Two antibiotics": { source: "amoxicillin.json", target: "cefaclor.json" },
  "Control flow": {
    source: "search-before.dot",
    target: "search-after.dot",
    costs: { node: { substitute: 2.5 }, edge: { insert: 0.5, delete: 0.5, substitute: 0.5 } },
  },
  "Knowledge graphs": { source: "curie-a.json", target: "curie-b.json" },
  "A hard pair": { source: "network-a.edgelist", target: "network-b.edgelist", time_limit: 30 },
};

const SEARCHES = { "Relatives of caffeine": { query: "caffeine.json", targets: "small-drugs.json", k: 5 } };

/** Lists the examples' names for each mode of the form. */
export const EXAMPLES = { compare: Object.keys(PAIRS), search: Object.keys(SEARCHES) };

/** Returns the example as a request. */
export const loadExample = (name) => (name in PAIRS ? loadPair(PAIRS[name]) : loadSearch(SEARCHES[name]));

/** Returns a search with its graphs in the request, so that trying it leaves no collection behind. */
async function loadSearch({ query, targets, ...fields }) {
  const [graph, graphs] = await Promise.all([loadFile(query), get(`static/examples/${targets}`)]);
  return { ...fields, graphs: [graph], targets: graphs };
}

async function loadPair(example) {
  const [source, target] = await Promise.all([example.source, example.target].map(loadFile));
  return { ...example, source, target };
}

async function loadFile(name) {
  const response = await send(`static/examples/${name}`, {});
  return { format: name.split(".").pop(), data: await response.text() };
}

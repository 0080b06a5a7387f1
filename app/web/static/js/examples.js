// The pairs on offer, whose files are in ../examples.

import { send } from "./api.js";

export const EXAMPLES = {
  "Two antibiotics": { source: "amoxicillin.json", target: "cefaclor.json" },
  "Control flow": {
    source: "search-before.dot",
    target: "search-after.dot",
    costs: { node: { substitute: 2.5 }, edge: { insert: 0.5, delete: 0.5, substitute: 0.5 } },
  },
  "Knowledge graphs": { source: "curie-a.json", target: "curie-b.json" },
  "A hard pair": { source: "network-a.edgelist", target: "network-b.edgelist", time_limit: 30 },
};

/** The example as a request. */
export async function loadExample(name) {
  const example = EXAMPLES[name];
  const [source, target] = await Promise.all([example.source, example.target].map(loadFile));
  return { ...example, source, target };
}

async function loadFile(name) {
  const response = await send(`static/examples/${name}`, {});
  return { format: name.split(".").pop(), data: await response.text() };
}

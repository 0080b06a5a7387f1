// Routes dropped files: to the box that they land on, or else to the one that is most likely meant.

import { showError } from "./field-errors.js";
import { pairFiles } from "./graph-file.js";

/** Listens for dropped files. `inputs` maps the id of each box to its GraphInput or CollectionInput. */
export function acceptDrops(inputs, isSearch) {
  const boxAt = (event) => event.target.closest?.(".graph-input");
  const highlight = (box) => {
    for (const other of document.querySelectorAll(".graph-input"))
      other.classList.toggle("over", other === box);
  };
  // Listens on the whole document, or the browser would open a file that is dropped beside a box.
  const onFiles = (type, handle) =>
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      handle(boxAt(event), [...event.dataTransfer.files]);
    });

  onFiles("dragover", highlight);
  onFiles("dragleave", () => highlight(null));
  onFiles("drop", (box, files) => {
    highlight(null);
    if (!files.length) return;
    if (isSearch()) dropInSearch(inputs, box, pairFiles(files));
    else dropInPair(inputs, box, pairFiles(files));
  });
}

function dropInPair(inputs, box, graphs) {
  const side = box?.id ?? (inputs.source.graph ? "target" : "source");
  if (graphs.length === 1) inputs[side].open(graphs[0]);
  else if (graphs.length === 2) [inputs.source, inputs.target].forEach((input, i) => input.open(graphs[i]));
  else refuse(side, "Drop one file, or two to fill both graphs.");
}

function dropInSearch({ query, collection }, box, graphs) {
  const isQuery = box ? box.id === "query" : graphs.length === 1 && (!query.graph || collection.isGiven);
  if (!isQuery) collection.open(graphs);
  else if (graphs.length === 1) query.open(graphs[0]);
  else refuse("query", "Drop one file here, and the graphs to search under Collection.");
}

const refuse = (side, advice) => showError(document.querySelector(`#${side} textarea`), advice);

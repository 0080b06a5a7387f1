// Files dropped on a graph's box go to that graph. Two graphs dropped together fill both.

import { showError } from "./field-errors.js";
import { pairFiles } from "./graph-file.js";

/** `inputs` maps the id of each box to its GraphInput. */
export function acceptDrops(inputs) {
  const boxAt = (event) => event.target.closest?.(".graph-input");
  const highlight = (box) => {
    for (const other of document.querySelectorAll(".graph-input"))
      other.classList.toggle("over", other === box);
  };
  // On the whole document, or a near miss would leave the page to show the file.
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
    const side = box?.id ?? (inputs.source.graph ? "target" : "source");
    const graphs = pairFiles(files);
    if (graphs.length === 1) inputs[side].open(graphs[0]);
    else if (graphs.length === 2) Object.values(inputs).forEach((input, i) => input.open(graphs[i]));
    else showError(document.querySelector(`#${side} textarea`), "Drop one file, or two to fill both graphs.");
  });
}

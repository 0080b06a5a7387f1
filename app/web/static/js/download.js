// Saves a job's result as files.

import { send } from "./api.js";
import { html } from "./dom.js";

// A page is not told when a download has read its data, so that is freed after a generous wait.
const DOWNLOAD_START_MS = 60_000;

export function downloadResult({ id, result }) {
  save(`anyged-${id}.json`, "application/json", `${JSON.stringify(result, null, 2)}\n`);
}

/** Saves the edits as CSV. Ids are JSON, so 1 and "1" stay apart and none is taken for a formula. */
export function downloadEdits({ id, result }) {
  const cell = (value) => (value === null ? "" : `"${JSON.stringify(value).replaceAll('"', '""')}"`);
  const rows = result.edit_path.map((edit) => [
    edit.op,
    edit.kind,
    cell(edit.source),
    cell(edit.target),
    edit.cost,
  ]);
  save(`anyged-${id}.csv`, "text/csv", ["op,kind,source,target,cost", ...rows, ""].join("\r\n"));
}

export async function downloadDrawing({ id, path }) {
  const response = await send(`${path}/drawing.svg`, {});
  save(`anyged-${id}.svg`, "image/svg+xml", await response.blob());
}

/** Fetches and saves a search's CSV. A plain link could not send the API key. */
export async function downloadNeighbors({ id, path }) {
  const response = await send(`${path}/results.csv`, {});
  save(`anyged-${id}.csv`, "text/csv", await response.blob());
}

function save(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_START_MS);
}

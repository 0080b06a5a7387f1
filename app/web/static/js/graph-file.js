// Reads a user's files, and tells which of them belong together.

const MAX_SHOWN_BYTES = 2 ** 20;
const EDGES_WORD = /edges?|links?|relationships?/;
const NODES_WORD = /nodes?|vertex|vertices/;

/** Returns the file's name with `word` replaced by "*", or null if the name lacks it. */
const stem = (file, word) => {
  const name = file.name.toLowerCase();
  return word.test(name) ? name.replace(new RegExp(`(.*)(?:${word.source})`), "$1*") : null;
};

/** Returns a {file, nodeTable} for each graph: nodes.csv goes with edges.csv, as it does in a folder. */
export function pairFiles(files) {
  const byStem = Map.groupBy(files, (file) => stem(file, NODES_WORD));
  const tableFor = (file) => byStem.get(stem(file, EDGES_WORD) ?? "")?.find((other) => other !== file);
  const tables = new Set(files.map(tableFor));
  return files.filter((file) => !tables.has(file)).map((file) => ({ file, nodeTable: tableFor(file) }));
}

/** Returns the extension of a file's name, before any .gz, .bz2 or .xz. */
export const extensionOf = (name) =>
  name
    .replace(/\.(gz|bz2|xz)$/i, "")
    .split(".")
    .pop();

/** Returns the format that has this name or extension, or else "auto". */
export function formatNamed(nameOrExtension) {
  const name = nameOrExtension.toLowerCase().replace(/^\./, "");
  const fits = ({ value, dataset }) => value === name || dataset.extensions.split(" ").includes(`.${name}`);
  return [...document.querySelectorAll("#source [data-extensions]")].find(fits)?.value ?? "auto";
}

/** Returns whether a text is short enough to show. A text box with megabytes takes seconds to lay out. */
export const isShowable = (length) => length <= MAX_SHOWN_BYTES;

/** Returns the file's text if it is short UTF-8, or "". A refused file can then be mended in place. */
export async function plainText(file) {
  const text = isShowable(file.size) ? await file.text().catch(() => "") : "";
  return /[\0\ufffd]/.test(text) ? "" : text;
}

export function toBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(";base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Is it a folder?`));
    reader.readAsDataURL(file);
  });
}

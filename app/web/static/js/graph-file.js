// A user's files: which belong together, and their contents.

const MAX_SHOWN_BYTES = 2 ** 20;
const EDGES_WORD = /edges?|links?|relationships?/;
const NODES_WORD = /nodes?|vertex|vertices/;

const stem = (file, word) => {
  const name = file.name.toLowerCase();
  return word.test(name) ? name.replace(new RegExp(`(.*)(?:${word.source})`), "$1*") : null;
};

/** A {file, nodeTable} for each graph: nodes.csv goes with edges.csv, as it does in a folder. */
export function pairFiles(files) {
  const byStem = Map.groupBy(files, (file) => stem(file, NODES_WORD));
  const tableFor = (file) => byStem.get(stem(file, EDGES_WORD) ?? "")?.find((other) => other !== file);
  const tables = new Set(files.map(tableFor));
  return files.filter((file) => !tables.has(file)).map((file) => ({ file, nodeTable: tableFor(file) }));
}

/** The format that has this name or extension, or else "auto". */
export function formatNamed(nameOrExtension) {
  const name = nameOrExtension.toLowerCase().replace(/^\./, "");
  const fits = ({ value, dataset }) => value === name || dataset.extensions.split(" ").includes(`.${name}`);
  return [...document.querySelectorAll("#source [data-extensions]")].find(fits)?.value ?? "auto";
}

/** A text box with megabytes in it takes seconds to lay out. */
export const isShowable = (length) => length <= MAX_SHOWN_BYTES;

/** A refused file is still shown if it is UTF-8, so that it can be mended in place. */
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

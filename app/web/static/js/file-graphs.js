// Reads all the graphs in a user's files, by sending them to the service a part at a time.

import { postWithRetries, Problem } from "./api.js";
import { countLines, FileParts, isBlank } from "./file-parts.js";
import { withoutField } from "./graph.js";
import { extensionOf, formatNamed, toBase64 } from "./graph-file.js";

// The service reads large bodies in two processes.
const CONCURRENT_REQUESTS = 2;
// As Base64, more would pass the length that a browser allows a string.
const MAX_BYTES = 2 ** 28;
const MIXED_ROWS_MESSAGE =
  "its first rows are molecules, but later ones read as edges: put SMILES above their column";

/**
 * Yields {graphs, warnings, bytesRead} in the files' order. `files` holds a {file, nodeTable} for each, and
 * `options` is {format, encoding, ends, directed}. Every graph has a name, and every error names its file.
 */
export async function* graphsIn(files, options, signal) {
  let [bytesBefore, position] = [0, 0];
  for await (const { file, graphs, error, ...part } of readAhead(readingsOf(files, options, signal))) {
    if (error) throw new Problem(`${file.name}: ${describeFailure(error, part, position)}`);
    if (graphs.length < part.repeated) throw new Problem(`${file.name}: ${MIXED_ROWS_MESSAGE}`);
    const warnings = new Set(graphs.flatMap((graph) => graph.graph?.anyged?.warnings ?? []));
    const added = graphs.slice(part.repeated);
    const isAlone = part.isLast && position + added.length === 1;
    for (const graph of added) {
      const title = String(graph.graph?.name ?? "");
      const name = title && files.length === 1 ? title : `${file.name}#${title || position}`;
      graph.graph = { ...graph.graph, name: isAlone ? file.name : name };
      position++;
    }
    if (part.isLast && !position) throw new Problem(`${file.name}: holds no graph`);
    yield {
      graphs: added,
      warnings: [...warnings].map((warning) => `${file.name}: ${renumbered(warning, part.lineInFile)}`),
      bytesRead: bytesBefore + part.bytesRead,
    };
    if (part.isLast) [bytesBefore, position] = [bytesBefore + file.size, 0];
  }
}

/** Waits for each part's `reading` in turn, while the next are under way. */
async function* readAhead(parts) {
  const underWay = [];
  for await (const { reading, ...given } of parts) {
    const part = { repeated: 0, lineInFile: (line) => line, ...given };
    const outcome = reading.then(
      (graphs) => ({ ...part, graphs }),
      (error) => ({ ...part, error }),
    );
    underWay.push(outcome);
    if (underWay.length === CONCURRENT_REQUESTS) yield await underWay.shift();
  }
  yield* underWay;
}

/** Yields the parts of all files, each with its `reading`: a promise of its graphs. Stops at an error. */
async function* readingsOf(files, options, signal) {
  for (const { file, nodeTable } of files) {
    try {
      for await (const part of readFile(file, nodeTable, options, signal)) yield { file, ...part };
    } catch (error) {
      return yield { file, reading: Promise.reject(error) };
    }
  }
}

async function* readFile(file, nodeTable, { format, encoding, ...hints }, signal) {
  if (/\.zip$/i.test(file.name)) throw new Problem("unpack it, and drop the files that it holds");
  if (format === "auto") format = formatNamed(extensionOf(file.name));
  const node_table = nodeTable && (await toBase64(nodeTable));
  const parts = await FileParts.open(file, format, encoding);
  const parse = async (...pieces) => {
    const bytes = new Blob(pieces);
    if (bytes.size > MAX_BYTES) throw new Problem("is too large to send whole, and cannot be cut: split it");
    const graph = { format, data: await toBase64(bytes), ...hints, node_table };
    const body = { graph, base64: true, encoding: parts.encoding, all: true };
    return (await postWithRetries("graphs/parse", body, { signal })).graphs;
  };
  try {
    yield* readParts(parts, parse);
  } finally {
    parts.close();
  }
}

/**
 * Yields a `reading` for each part of one file. Each part is sent behind the file's header, so that it is read
 * just as it would be in its place. Its first `repeated` graphs are then the header's, and `lineInFile` turns
 * its line numbers into the file's.
 */
async function* readParts(parts, parse) {
  const header = await parts.header();
  const headerLines = countLines(header);
  let part = await parts.next();
  let leading = [];
  if (header.length && !parts.isDone) {
    // A few rows of one graph, such as a matrix, may make no sense without the others.
    const isExpected = (error) => parts.mayBeOneGraph && error.status === 422;
    leading = await parse(header).catch((error) => (isExpected(error) ? [] : Promise.reject(error)));
  }
  // A table is one graph, and goes whole, if fewer than half of its first lines gave a graph.
  if (parts.isDone || (parts.mayBeOneGraph && 2 * leading.length < headerLines)) {
    const reading = parse(header, part, await parts.rest());
    return yield { reading, isLast: true, bytesRead: parts.bytesRead };
  }
  yield { reading: Promise.resolve(leading), bytesRead: 0 };
  for (let linesBefore = 0; part.length; part = await parts.next()) {
    const skipped = linesBefore;
    const lineInFile = (line) => (line > headerLines ? line + skipped : line);
    linesBefore += countLines(part);
    if (isBlank(part)) continue;
    yield { reading: parse(header, part), repeated: leading.length, lineInFile, bytesRead: parts.bytesRead };
  }
  yield { reading: Promise.resolve([]), isLast: true, bytesRead: parts.bytesRead };
}

/** Returns the message with a part's line numbers replaced by those in the file. */
function renumbered(message, lineInFile) {
  const renumber = (lines) => lines.replace(/\d+/g, (line) => lineInFile(Number(line)));
  return message.replace(/(?<=\bline |\blines: )\d+(, \d+)*/g, renumber);
}

/** Returns the error's message in the file's terms. `position` counts the file's graphs before the part. */
function describeFailure(error, { repeated, lineInFile }, position) {
  if (!(error instanceof Problem)) return "cannot be read. Is it a folder, or damaged?";
  const message = renumbered(withoutField(error.message), lineInFile);
  return message.replace(/^graphs\[(\d+)\]/, (_, index) => `graph #${position + Number(index) - repeated}`);
}

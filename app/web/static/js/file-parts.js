// Cuts a file of many graphs between two of them, so that no request is large and progress can be shown.

const NEWLINE = 10;
const SPACE = 32;
// The file is read in slices of this size, and its first slice tells its format.
const SAMPLE_BYTES = 2 ** 16;
// The rules for splitting. A line of SMILES grows thirtyfold as JSON; the text of other formats far less.
const LINES = { bytes: 2 ** 16, boundary: /\n/g, hasHeader: true };
const MAYBE_LINES = { ...LINES, mayBeOneGraph: true };
const MOL_RECORDS = { bytes: 2 ** 20, boundary: /\n\$\$\$\$.*\r?\n/g };
const TVE_RECORDS = { bytes: 2 ** 18, boundary: /\n(?=t[ \t\r\n])/gi };
// Enough for a table's titles, its header and some rows.
const HEADER_LINES = 32;
// One character for each byte, whatever the file's encoding, so that positions agree.
const BYTEWISE = new TextDecoder("windows-1252");

/** Reads a file from start to end, unpacking gzip, and turning UTF-16 into text that can be cut bytewise. */
export class FileParts {
  /** Holds the parts' encoding: the user's choice, unless the file had to be recoded. */
  encoding;
  #reader;
  #pending = new Uint8Array();
  #bytesFetched = 0;
  #bytesTaken = 0;
  #isRead = false;
  #splitRule = null;

  static async open(file, format, encoding) {
    const parts = new FileParts();
    const bytes = () => (/\.gz$/i.test(file.name) ? unpacked(parts.#counted(file)) : parts.#counted(file));
    parts.encoding = encoding;
    await parts.#start(bytes());
    const utf16 = utf16Of(parts.#pending, encoding);
    if (utf16) {
      parts.close();
      parts.encoding = "utf-8";
      const text = bytes().pipeThrough(new TextDecoderStream(utf16, { fatal: true }));
      await parts.#start(text.pipeThrough(new TextEncoderStream()));
    }
    const sample = BYTEWISE.decode(parts.#pending.subarray(0, SAMPLE_BYTES));
    parts.#splitRule = splitRuleOf(format, file.name, sample);
    return parts;
  }

  /** Returns about how many of the file's own bytes have gone into parts. */
  get bytesRead() {
    return (this.#bytesFetched * this.#bytesTaken) / (this.#bytesTaken + this.#pending.length || 1);
  }

  get isDone() {
    return this.#isRead && !this.#pending.length;
  }

  /** Returns whether the lines might not be graphs: a table may be one graph, with an edge in each row. */
  get mayBeOneGraph() {
    return Boolean(this.#splitRule?.mayBeOneGraph);
  }

  /** Takes the first lines, which say how to read the others. Takes none where each record stands alone. */
  async header() {
    if (!this.#splitRule?.hasHeader) return new Uint8Array();
    let end = 0;
    for (let line = 0; line < HEADER_LINES; line++) end = this.#pending.indexOf(NEWLINE, end) + 1 || end;
    return this.#cutAfter(Math.max(end - 1, 0));
  }

  next() {
    return this.#splitRule ? this.#cutAfter(this.#splitRule.bytes) : this.rest();
  }

  async rest() {
    await this.#fill(Infinity);
    return this.#take(this.#pending.length);
  }

  close() {
    this.#reader.cancel().catch(() => {});
  }

  /** Returns a stream of the file's bytes that counts them in `#bytesFetched`. */
  #counted(file) {
    let offset = 0;
    // Reads by slices, since a file's own stream reads megabytes ahead.
    const pull = async (controller) => {
      if (offset >= file.size && offset) return controller.close();
      const slice = await file.slice(offset, offset + SAMPLE_BYTES).arrayBuffer();
      offset += SAMPLE_BYTES;
      this.#bytesFetched = Math.min(offset, file.size);
      controller.enqueue(new Uint8Array(slice));
    };
    return new ReadableStream({ pull }, { highWaterMark: 0 });
  }

  async #start(stream) {
    this.#reader = stream.getReader();
    this.#pending = new Uint8Array();
    this.#isRead = false;
    await this.#fill(SAMPLE_BYTES);
  }

  /** Reads on until `length` bytes are pending, or the file ends. */
  async #fill(length) {
    const chunks = [this.#pending];
    let held = this.#pending.length;
    while (held < length && !this.#isRead) {
      const { value = new Uint8Array(), done } = await this.#reader.read();
      this.#isRead = done;
      chunks.push(value);
      held += value.length;
    }
    if (held === this.#pending.length) return;
    this.#pending = new Uint8Array(held);
    let offset = 0;
    for (const chunk of chunks) {
      this.#pending.set(chunk, offset);
      offset += chunk.length;
    }
  }

  /** Takes the bytes up to the first boundary from `least` on. A line break in a quoted cell is no boundary. */
  async #cutAfter(least) {
    for (let length = least + SAMPLE_BYTES; ; length *= 2) {
      await this.#fill(length);
      const text = BYTEWISE.decode(this.#pending);
      const boundary = new RegExp(this.#splitRule.boundary);
      const searched = this.#splitRule.hasHeader ? withoutQuotedBreaks(text) : text;
      boundary.lastIndex = least;
      if (boundary.test(searched)) return this.#take(boundary.lastIndex);
      if (this.#isRead) return this.#take(text.length);
    }
  }

  #take(length) {
    const part = this.#pending.subarray(0, length);
    this.#pending = this.#pending.subarray(length);
    this.#bytesTaken += length;
    return part;
  }
}

export const countLines = (bytes) => bytes.reduce((lines, byte) => lines + (byte === NEWLINE), 0);

export const isBlank = (bytes) => bytes.every((byte) => byte <= SPACE);

const unpacked = (stream) => stream.pipeThrough(new DecompressionStream("gzip"));

const withoutQuotedBreaks = (text) =>
  text.replace(/(?<=^|[\n,;\t| ])"[^"]*(?:""[^"]*)*(?:"|$)/g, (cell) => cell.replaceAll("\n", " "));

function utf16Of([first, second], encoding) {
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  return encoding?.startsWith("utf-16") ? encoding : null;
}

/** Returns where to split the file and into parts of what size, or null if it is sent whole. */
function splitRuleOf(format, name, sample) {
  const shows = (mark) => format === "auto" && mark.test(sample);
  // A browser cannot unpack bzip2 or xz, so the service does.
  if (sample.includes("\0") || /\.(bz2|xz)$/i.test(name)) return null;
  if (format === "sdf" || format === "mol" || shows(/^\$\$\$\$/m)) return MOL_RECORDS;
  if (format === "tve" || shows(/^t +#.*\r?\nv /m)) return TVE_RECORDS;
  if (format === "smiles" || format === "graph6") return LINES;
  if (format === "json") return /\.(jsonl|ndjson)(\.gz)?$/i.test(name) ? LINES : null;
  return ["csv", "tsv", "auto"].includes(format) ? MAYBE_LINES : null;
}

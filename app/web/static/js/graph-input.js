// Takes one graph in the form, pasted, dropped or opened, and has the service read it as it changes.

import { Problem } from "./api.js";
import { fromTemplate } from "./dom.js";
import { clearError, readEnds, showError } from "./field-errors.js";
import { parseGraph, withoutField } from "./graph.js";
import { extensionOf, formatNamed, isShowable, pairFiles, plainText, toBase64 } from "./graph-file.js";
import { toLines } from "./json.js";
import { capitalize, describeSize } from "./text.js";
import { showWarnings } from "./warnings.js";

// The graph is read once typing has paused this long, so that not every key sends a request.
const TYPING_PAUSE_MS = 400;
// A rough size of a node or an edge as JSON, to judge a graph's length without writing it out.
const BYTES_PER_ELEMENT = 50;
// One pasted word of SMILES is recognised here. The service goes by a whole table, and could not tell CO
// from graph6 or from a node's name.
const ATOM = String.raw`Cl|Br|[BCNOPSFIbcnops*]|\[\d*[A-Za-z][A-Za-z\d@+:-]*\]`;
const ONE_SMILES = new RegExp(String.raw`^(${ATOM})(${ATOM}|[-=#$:/\\().%\d])*$`);
const TOO_LONG = "This graph is too long to show here.\nPaste or drop another to replace it.";

export class GraphInput {
  /** Holds the graph that the service read from the input, or null. */
  graph = null;
  #value = null;
  #files = null;
  #nodeTable;
  #isFormatChosen = false;
  #reading = null;
  #timer;
  #side;
  #onChange;
  #text;
  #format;
  #encoding;
  #ends;
  #directed;
  #size;
  #warnings;
  #placeholder;

  constructor(fieldset, onChange) {
    fieldset.append(fromTemplate("graph-input"));
    this.#side = fieldset.id;
    this.#onChange = onChange;
    this.#text = fieldset.querySelector("textarea");
    this.#format = fieldset.querySelector(".format");
    this.#encoding = fieldset.querySelector(".encoding");
    this.#ends = fieldset.querySelector(".ends");
    this.#directed = fieldset.querySelector(".directed");
    this.#size = fieldset.querySelector(".size");
    this.#warnings = fieldset.querySelector(".warnings");
    this.#placeholder = this.#text.placeholder;
    fieldset.querySelector(".error").id = `${this.#side}-error`;
    this.#text.name = this.#side;
    this.#text.setAttribute("aria-label", `${capitalize(this.#side)} graph`);
    this.#text.setAttribute("aria-describedby", `${this.#side}-error`);
    this.#text.addEventListener("input", () => this.#typed());
    this.#text.addEventListener("beforeinput", () => this.#forgetFormatIfReplaced());
    this.#format.addEventListener("change", () => {
      this.#isFormatChosen = true;
      this.#reread();
    });
    for (const control of [this.#encoding, this.#ends, this.#directed]) {
      control.addEventListener("change", () => this.#reread());
    }
    this.#acceptFiles(fieldset);
  }

  /** Takes a request's graph, which is sent again as it is until the user edits it. */
  async set(value) {
    this.#keepFiles(null);
    const isText = "data" in value;
    const elements = (value.nodes?.length ?? 0) + ((value.edges ?? value.links)?.length ?? 0);
    if (isText) this.#setText(value.data);
    else this.#setText(isShowable(BYTES_PER_ELEMENT * elements) ? toLines(value) : null);
    this.#suggestFormat(isText ? value.format : "json");
    this.#setHints(isText ? value : {});
    this.#value = value;
    await this.#read();
  }

  /** Returns the request's field and the graph that it holds. Throws a Problem if it holds none. */
  async read() {
    let outcome = await this.#reading;
    if (!outcome?.graph) outcome = await this.#read();
    if (outcome.error) throw outcome.error;
    if (!outcome.graph) throw new Problem("Paste a graph, drop a file, or pick an example.", this.#side);
    return outcome;
  }

  #acceptFiles(fieldset) {
    const picker = fieldset.querySelector("[type=file]");
    fieldset.querySelector("button").addEventListener("click", () => picker.click());
    picker.addEventListener("change", () => {
      if (picker.files.length) this.open(pairFiles([...picker.files])[0]);
      picker.value = "";
    });
  }

  /** Reads the graph from a {file, nodeTable}. */
  open(files) {
    this.#keepFiles(files);
    this.#setText("");
    this.#suggestFormat(extensionOf(files.file.name));
    this.#setHints({});
    this.#reread();
  }

  #keepFiles(files) {
    this.#files = files;
    this.#encoding.value = "";
    this.#encoding.parentElement.hidden = !files;
  }

  #setHints({ ends, directed = false, node_table }) {
    this.#ends.value = ends?.join(", ") ?? "";
    this.#directed.checked = directed;
    this.#nodeTable = node_table;
  }

  /** Returns what the user says about a file's text. Fields that are undefined are not sent. */
  #hints() {
    const ends = readEnds(this.#ends);
    return { ends, directed: this.#directed.checked || undefined, node_table: this.#nodeTable };
  }

  /** Shows the text, or a notice if it is too long. Null stands for a text too long even to build. */
  #setText(text) {
    const isShown = text !== null && isShowable(text.length);
    this.#text.value = isShown ? text : "";
    this.#text.placeholder = isShown ? this.#placeholder : TOO_LONG;
  }

  #suggestFormat(nameOrExtension) {
    this.#format.value = formatNamed(nameOrExtension);
    this.#isFormatChosen = false;
  }

  /** Resets the format before all of the text is replaced: a file's format says nothing of what is pasted. */
  #forgetFormatIfReplaced() {
    const { selectionStart, selectionEnd, value } = this.#text;
    if (selectionEnd - selectionStart < value.length) return;
    if (!this.#isFormatChosen) this.#format.value = "auto";
    this.#nodeTable = undefined;
  }

  #typed() {
    this.#keepFiles(null);
    this.#text.placeholder = this.#placeholder;
    this.#value = this.#reading = null;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#read(), TYPING_PAUSE_MS);
  }

  /** Reads the graph again with new options. One that is too long to show is held only in `#value`. */
  #reread() {
    const hidden = !this.#files && !this.#text.value && this.#value;
    const isText = hidden && "data" in hidden;
    this.#value = isText ? { format: this.#format.value, data: hidden.data, ...this.#hints() } : hidden || null;
    this.#read();
  }

  #read() {
    clearTimeout(this.#timer);
    const file = this.#files?.file;
    if (!this.#text.value) this.#size.textContent = "Reading…";
    const reading = this.#parse()
      .catch(async (error) => ({
        error: new Problem(withoutField(error.message), this.#side),
        text: file && (await plainText(file)),
      }))
      .then((outcome) => {
        if (this.#reading === reading) this.#show(outcome);
        return outcome;
      });
    this.#reading = reading;
    return reading;
  }

  async #parse() {
    const format = this.#format.value;
    if (this.#files) {
      const encoding = this.#encoding.value || null;
      const files = [this.#files.file, this.#files.nodeTable];
      const [data, node_table] = await Promise.all(files.map((file) => file && toBase64(file)));
      const hints = this.#hints();
      const read = await parseGraph({ graph: { format, data, ...hints, node_table }, base64: true, encoding });
      // A workbook comes back as JSON.
      const value = { ...hints, format: read.format ?? format, data: read.text, node_table: read.node_table };
      return { graph: read.graph, text: read.text, value };
    }
    if (!this.#value && !this.#text.value.trim()) return {};
    const data = this.#text.value;
    const isSmiles = format === "auto" && ONE_SMILES.test(data.trim());
    const value = this.#value ?? { format: isSmiles ? "smiles" : format, data, ...this.#hints() };
    return { ...(await parseGraph({ graph: value })), value };
  }

  #show({ graph = null, text, value, error }) {
    this.graph = graph;
    if (text) this.#setText(text);
    if (value) this.#nodeTable = value.node_table;
    const names = Object.values(this.#files ?? {}).flatMap((file) => file?.name ?? []);
    this.#size.textContent = [names.join(" and "), graph && describeSize(graph)].filter(Boolean).join(": ");
    showWarnings(this.#warnings, graph?.warnings ?? []);
    if (error) showError(this.#text, error.message);
    else clearError(this.#text);
    this.#onChange();
  }
}

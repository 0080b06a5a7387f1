// One of the two graphs in the form: pasted, dropped or opened, and read by the service as it changes.

import { Problem } from "./api.js";
import { fromTemplate } from "./dom.js";
import { clearError, showError } from "./field-errors.js";
import { parseGraph } from "./graph.js";
import { toLines } from "./json.js";
import { capitalize, describeSize } from "./text.js";

const TYPING_PAUSE_MS = 400;
const MOST_SHOWN_BYTES = 2 ** 20;

export class GraphInput {
  /** What the service made of the input, or null. */
  graph = null;
  #value = null;
  #file = null;
  #isFormatChosen = false;
  #reading = null;
  #timer;
  #side;
  #onChange;
  #text;
  #format;
  #encoding;
  #size;

  constructor(fieldset, onChange) {
    fieldset.append(fromTemplate("graph-input"));
    this.#side = fieldset.id;
    this.#onChange = onChange;
    [this.#text, this.#format, this.#encoding, this.#size] = [
      "textarea",
      ".format",
      ".encoding",
      ".size",
    ].map((selector) => fieldset.querySelector(selector));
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
    this.#encoding.addEventListener("change", () => this.#reread());
    this.#acceptFiles(fieldset);
  }

  /** Takes a request's graph, which is sent again as it is until the user edits it. */
  async set(value) {
    this.#keepFile(null);
    const isText = "data" in value;
    this.#text.value = isText ? value.data : toLines(value);
    this.#suggestFormat(isText ? value.format : "json");
    this.#value = value;
    await this.#read();
  }

  /** The request's field and the graph that it holds. Throws a Problem if it holds none. */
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
      if (picker.files.length) this.open(picker.files[0]);
      picker.value = "";
    });
  }

  open(file) {
    this.#keepFile(file);
    this.#text.value = "";
    this.#suggestFormat(file.name.split(".").pop());
    this.#reread();
  }

  #keepFile(file) {
    this.#file = file;
    this.#encoding.value = "";
    this.#encoding.parentElement.hidden = !file;
  }

  #suggestFormat(nameOrExtension) {
    const name = nameOrExtension.toLowerCase().replace(/^\./, "");
    const fits = ({ value, dataset }) =>
      value === name || dataset.extensions?.split(" ").includes(`.${name}`);
    this.#format.value = [...this.#format.options].find(fits)?.value ?? "auto";
    this.#isFormatChosen = false;
  }

  /** The format of a file or an example says nothing about what is pasted over it. */
  #forgetFormatIfReplaced() {
    const { selectionStart, selectionEnd, value } = this.#text;
    if (!this.#isFormatChosen && selectionEnd - selectionStart === value.length) this.#format.value = "auto";
  }

  #typed() {
    this.#keepFile(null);
    this.#value = this.#reading = null;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#read(), TYPING_PAUSE_MS);
  }

  #reread() {
    this.#value = null;
    this.#read();
  }

  #read() {
    clearTimeout(this.#timer);
    const file = this.#file;
    const reading = this.#parse()
      .catch(async (error) => ({
        error: new Problem(withoutField(error.message), this.#side),
        text: file && (await plainText(file)),
      }))
      .then((outcome) => {
        if (this.#reading === reading) this.#show(outcome);
        return outcome;
      });
    return (this.#reading = reading);
  }

  async #parse() {
    const format = this.#format.value;
    if (this.#file) {
      const encoding = this.#encoding.value || null;
      const file = { format, data: await toBase64(this.#file) };
      const { graph, text } = await parseGraph({ graph: file, base64: true, encoding });
      return { graph, text, value: { format, data: text } };
    }
    if (!this.#value && !this.#text.value.trim()) return {};
    const value = this.#value ?? { format, data: this.#text.value };
    return { ...(await parseGraph({ graph: value })), value };
  }

  #show({ graph = null, text, error }) {
    this.graph = graph;
    if (text) this.#text.value = text;
    this.#size.textContent = [this.#file?.name, graph && describeSize(graph)].filter(Boolean).join(": ");
    if (error) showError(this.#text, error.message);
    else clearError(this.#text);
    this.#onChange();
  }
}

const withoutField = (message) => message.replace(/^graph(\.data)?: |^graph\./, "");

/** A refused file is still shown if it is UTF-8, so that it can be mended in place. */
async function plainText(file) {
  const text = file.size > MOST_SHOWN_BYTES ? "" : await file.text().catch(() => "");
  return /[\0\ufffd]/.test(text) ? "" : text;
}

function toBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(";base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`${file.name} cannot be read. Is it a folder?`));
    reader.readAsDataURL(file);
  });
}

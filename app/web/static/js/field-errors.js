// Shows an error beside the control that caused it. A control names its place first in aria-describedby.

import { Problem } from "./api.js";
import { byId } from "./dom.js";
import { isObject, parse } from "./json.js";

const placeOf = (control) => byId(control.getAttribute("aria-describedby").split(" ")[0]);

export function showError(control, message) {
  placeOf(control).textContent = message;
  control.setAttribute("aria-invalid", "true");
  control.closest("details")?.setAttribute("open", "");
}

export function clearError(control) {
  placeOf(control).textContent = "";
  control.removeAttribute("aria-invalid");
}

export function readNumber(input, field = input.name) {
  if (Number.isFinite(input.valueAsNumber)) return input.valueAsNumber;
  throw new Problem("Enter a number.", field);
}

export const readOptionalNumber = (input) =>
  input.value === "" && !input.validity.badInput ? undefined : readNumber(input);

/** Returns the columns that are typed as "a, b", or undefined. */
export const readEnds = (input) => (input.value.trim() ? input.value.trim().split(/\s*,\s*/) : undefined);

export function readObject(textarea, field) {
  let value;
  try {
    value = parse(textarea.value.trim() || "{}");
  } catch (error) {
    throw new Problem(`This is not valid JSON: ${error.message}`, field);
  }
  if (!isObject(value)) throw new Problem("This should be a JSON object, in { and }.", field);
  return value;
}

// Calls to the service. Every failure is a Problem.

import { currentKey, replaceKey } from "./api-key.js";
import { parse } from "./json.js";

export class Problem extends Error {
  /** `field` is where in the request the cause lies. `status` is 0 if the service gave none. */
  constructor(message, field = "", status = 0) {
    super(message);
    this.field = field;
    this.status = status;
  }
}

export const jobPath = (id) => `ged/${encodeURIComponent(id)}`;

export const get = async (path, signal) => readJson(await send(path, { signal }));

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return readJson(await send(path, { method: "POST", headers, body: JSON.stringify(body) }));
}

export async function send(path, options) {
  const key = currentKey();
  const headers = { ...options.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  const response = await fetch(path, { ...options, headers }).catch(unreachable);
  if (response.status === 401 && (await replaceKey(key))) return send(path, options);
  if (response.ok) return response;
  const { detail, field } = await response.json().catch(() => ({}));
  throw new Problem(detail ?? `The service answered ${response.status}.`, field ?? "", response.status);
}

const readJson = async (response) => parse(await response.text().catch(unreachable));

function unreachable() {
  throw new Problem("The service cannot be reached.");
}

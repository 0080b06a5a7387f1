// Calls to the service. Every failure is a Problem.

import { currentKey, replaceKey } from "./api-key.js";
import { parse } from "./json.js";

const RETRY_MS = 1000;
const MAX_TRIES = 5;
const TRANSIENT_STATUSES = [0, 429, 502, 503, 504];

export class Problem extends Error {
  /** `field` is where in the request the cause lies. `status` is 0 if the service gave none. */
  constructor(message, field = "", status = 0) {
    super(message);
    this.field = field;
    this.status = status;
  }
}

export const jobPath = (id) => `ged/${encodeURIComponent(id)}`;
export const batchPath = (id) => `batches/${encodeURIComponent(id)}`;
export const collectionPath = (id) => `collections/${encodeURIComponent(id)}`;

export const get = async (path, signal) => readJson(await send(path, { signal }));

export async function post(path, body, options = {}) {
  const headers = { "Content-Type": "application/json", ...options.headers };
  return readJson(await send(path, { ...options, method: "POST", headers, body: JSON.stringify(body) }));
}

/** For a request that is safe to repeat: it outlasts a busy service or a short loss of the connection. */
export async function postWithRetries(path, body, options) {
  for (let tries = 1; ; tries++) {
    try {
      return await post(path, body, options);
    } catch (error) {
      if (tries === MAX_TRIES || options.signal.aborted || !TRANSIENT_STATUSES.includes(error.status)) throw error;
    }
    await pause();
  }
}

export const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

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

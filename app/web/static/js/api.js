// Calls the service. Every failure is thrown as a Problem.

import { currentKey, replaceKey } from "./api-key.js";
import { parse } from "./json.js";

// As the service's Retry-After asks.
const RETRY_MS = 1000;
// Enough to outlast a restart of the service, without hiding an outage for long.
const MAX_TRIES = 5;
const TRANSIENT_STATUSES = [0, 429, 502, 503, 504];

/** A Problem is an error whose message can be shown to the user. */
export class Problem extends Error {
  /** Takes the `field` of the request in which the cause lies. `status` is 0 if the service gave none. */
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

/** Posts, and retries if the service is busy or out of reach. The request must be safe to repeat. */
export async function postWithRetries(path, body, options) {
  for (let tries = 1; ; tries++) {
    try {
      return await post(path, body, options);
    } catch (error) {
      const isTransient = TRANSIENT_STATUSES.includes(error.status);
      if (tries === MAX_TRIES || options.signal.aborted || !isTransient) throw error;
    }
    await pause();
  }
}

export const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

/** Returns the successful response to a request. It sends the API key, and asks for one on a 401. */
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

// Asks for the service's API key, and keeps it for the life of the tab.

import { byId, isAccepted } from "./dom.js";

const ITEM = "anyged-api-key";
let key = recall();
let question = null;

export const currentKey = () => key;

/** Returns whether there is now a key to try in place of `refused`. Concurrent calls share one dialog. */
export async function replaceKey(refused) {
  if (key !== refused) return true;
  question ??= ask().finally(() => (question = null));
  return question;
}

async function ask() {
  byId("key").value = "";
  byId("key-error").textContent = key ? "That key is wrong." : "";
  if (!(await isAccepted(byId("key-dialog")))) return false;
  key = byId("key").value.trim();
  remember();
  return true;
}

// Storage throws where the user has blocked it. The key then lasts until the page is left.
function recall() {
  try {
    return sessionStorage.getItem(ITEM);
  } catch {
    return null;
  }
}

function remember() {
  try {
    sessionStorage.setItem(ITEM, key);
  } catch {
    // The key is still held in memory.
  }
}

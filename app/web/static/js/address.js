// Reads and writes the page's address, which says what is open:
// ?job=ID, or ?search[=ID[&target=INDEX]][&collection=ID].

/** Returns {mode, job, search, target, collection}, with null for what the address does not name. */
export function readAddress() {
  const fields = new URLSearchParams(location.search);
  const named = ["job", "search", "target", "collection"].map((name) => [name, fields.get(name) || null]);
  return { mode: fields.has("search") ? "search" : "compare", ...Object.fromEntries(named) };
}

/** Returns the address with these fields. An undefined one is left out, and an empty one has no "=". */
export function addressOf(fields) {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined);
  const parts = given.map(([name, value]) => (value === "" ? name : `${name}=${encodeURIComponent(value)}`));
  return parts.length ? `?${parts.join("&")}` : location.pathname;
}

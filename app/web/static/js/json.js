// Reads and writes JSON, and keeps integers past 2^53 exact: addresses are common ids in control-flow graphs.

const LONG_INTEGER = /\d{16}/;

export function parse(text) {
  return JSON.rawJSON && LONG_INTEGER.test(text) ? JSON.parse(text, keepDigits) : JSON.parse(text);
}

function keepDigits(_, value, { source }) {
  const isRounded = typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source);
  return isRounded ? JSON.rawJSON(source) : value;
}

/** Returns a string that is equal for equal ids, and different for 1 and "1". */
export const keyOf = (id) => JSON.stringify(id);

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** Returns an object's JSON, with a line for each field and for each item of a field that is a list. */
export function toLines(object) {
  const fields = Object.entries(object).map(([name, value]) => {
    const items = Array.isArray(value) ? value.map((item) => `    ${JSON.stringify(item)}`) : [];
    const text = items.length ? `[\n${items.join(",\n")}\n  ]` : JSON.stringify(value);
    return `  ${JSON.stringify(name)}: ${text}`;
  });
  return `{\n${fields.join(",\n")}\n}`;
}

// Formats values for the page.

export const formatNumber = (value) => value.toLocaleString("en", { maximumSignificantDigits: 10 });

export const formatRatio = (value) => value.toLocaleString("en", { maximumSignificantDigits: 4 });

export function formatSeconds(seconds) {
  const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
  return seconds < 1 ? `${rounded(seconds * 1000)} ms` : `${rounded(seconds)} s`;
}

export const count = (number, noun) => `${formatNumber(number)} ${noun}${number === 1 ? "" : "s"}`;

export const capitalize = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function shorten(text, width) {
  const characters = [...text];
  return characters.length > width ? `${characters.slice(0, width - 1).join("")}…` : text;
}

/** Returns the value as text. A string is quoted only where it could be taken for another value, as "1". */
export function formatValue(value) {
  const isPlain =
    typeof value === "string" && !/^$|^[\s"[{]|\s$|^(-?[\d.]+(e.?\d+)?|true|false|null)$/.test(value);
  return isPlain ? value : JSON.stringify(value);
}

export function describeSize(graph) {
  const kinds = [graph.directed && "directed", graph.multigraph && "multigraph"].filter(Boolean);
  return [count(graph.nodes.length, "node"), count(graph.edges.length, "edge"), ...kinds].join(", ");
}

// Shows the service's warnings, with the page's controls in the place of a request's fields and flags.

import { byId, html } from "./dom.js";

const RULES = { node: "Nodes", edge: "Edges" };
// These name the boxes under Compare, which are there only while Costs is a number for each edit.
const WITH_BOXES = [
  [/list "id" in costs\.node\.compare/, () => "tick “id” under Nodes, Compare"],
  [/list (it|them) in costs\.(node|edge)\.compare/, (_, it, kind) => `tick ${it} under ${RULES[kind]}, Compare`],
  [
    /list the attributes that matter in costs\.(node|edge)\.compare/,
    (_, kind) => `tick only the attributes that matter under ${RULES[kind]}, Compare`,
  ],
];
const ALWAYS = [
  [
    /\b(set |list (?:"id"|it|them|the attributes that matter) in )costs\./,
    (_, action) => `pick “Rules in JSON” under Costs, and ${action}`,
  ],
  [/use the preset "(\w+)"/, (_, name) => `pick “${name}” under Costs`],
  [/say so with --directed or `directed`/, () => "tick Directed"],
  [/,? with --ends or `ends`/, () => " in Ends"],
  [/ To refuse the file instead, give --strict or `strict`\./, () => ""],
];

function inPageTerms(warning) {
  const rewordings = byId("cost-kind").value === "numbers" ? [...WITH_BOXES, ...ALWAYS] : ALWAYS;
  return rewordings.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), warning);
}

export const showWarnings = (list, warnings) =>
  list.replaceChildren(...warnings.map((warning) => html("li", {}, inPageTerms(warning))));

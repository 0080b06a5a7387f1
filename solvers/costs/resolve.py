"""Settles which attributes a request's costs read, given its graphs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from solvers.costs.mismatches import ZERO_IN_MOST_ATOMS
from solvers.costs.presets import PRESETS
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import ID, Costs, Rule
from solvers.costs.warnings import ReaderWarning, reader_warnings_of, warnings_for
from solvers.errors import InputError
from solvers.graphs.graph import Graph, Kind, show
from solvers.graphs.values import WHOLE_ELEMENT

_NAMES_OF_SOME = "some of the graphs keep the names of their nodes there, and the others do not"
_SPECIAL_NAMES = ID, *ZERO_IN_MOST_ATOMS  # these have a value even where an element lacks them


class ResolvedCosts(NamedTuple):
    """Holds the costs of nodes and of edges as they apply to a request's graphs, and the warnings on them."""

    node: ResolvedRule
    edge: ResolvedRule
    warnings: list[str]

    def describe(self) -> dict[str, Any]:
        """Return the costs as the JSON of a result's `costs`."""
        return {"node": self.node.describe(), "edge": self.edge.describe()}

    @property
    def implied(self) -> dict[str, dict[str, float]]:
        """Return, for nodes and for edges, the values that absent attributes stand for.

        The notes of any one graph can set such a value for all graphs of the request.
        """
        return {each.kind: dict(each.implied) for each in (self.node, self.edge) if each.implied}

    def settled(self) -> Costs:
        """Return costs that compare the same attributes of any two of the graphs as these do of all."""
        return Costs(node=self.node.settled(), edge=self.edge.settled())


def resolve_costs(
    costs: str | Costs, graphs: Sequence[Graph], remarks: list[ReaderWarning] | None = None
) -> ResolvedCosts:
    """Look up a preset, and settle which attributes the costs read of these graphs.

    Raises `InputError` if the costs name an attribute that no graph has. Where `graphs` only stand for a
    larger collection, `remarks` are the readers' warnings on all of it.
    """
    preset = None
    if isinstance(costs, str):
        if costs not in PRESETS:
            raise InputError(
                "costs", f"unknown preset {show(costs)}; the valid ones are {', '.join(PRESETS)}"
            )
        preset, costs = costs, PRESETS[costs]
    node, edge = _resolve("node", costs.node, graphs, preset), _resolve("edge", costs.edge, graphs, preset)
    remarks = reader_warnings_of(graphs) if remarks is None else remarks
    return ResolvedCosts(node, edge, warnings_for(node, edge, graphs, remarks))


def _resolve(kind: Kind, rule: Rule, graphs: Sequence[Graph], preset: str | None) -> ResolvedRule:
    if _reads_only_names(rule, graphs, kind):
        return ResolvedRule(kind, rule, rule.compare or [], list(rule.names), False, {}, {})
    by_graph = [set().union(*graph.attributes(kind)) for graph in graphs]
    present = set().union(*by_graph)
    implied = _implied(kind, rule, graphs, present)
    # A NetworkX node may have an attribute of that name.
    reads_ids = kind == "node" and ID in rule.names and ID not in present
    for name, field in rule.names.items():
        is_known = name in present or name in implied or (name == ID and reads_ids)
        if not is_known and any(graph.attributes(kind) for graph in graphs):
            found = show(sorted(present, key=str)) if present else "none"
            reason = f"no {kind} of any graph has the attribute {show(name)}; they have {found}"
            if preset:
                raise InputError("costs", f"the preset '{preset}' does not fit: {reason}")
            raise InputError(f"costs.{kind}.{field}", reason)
    compared, left_out = rule.compare or [], {}
    if rule.compare is None and isinstance(rule.substitute, float):
        left_out = _incidental(kind, graphs, by_graph)
        compared = sorted(present - left_out.keys(), key=str)
    read = [*rule.names, *compared]
    for term in rule.terms:
        if term.count:
            read += sorted(name for name in present if str(name).startswith(tuple(term.attributes)))
    implied = {name: value for name, value in implied.items() if name in read}
    if rule.has_function:
        read += [*sorted(present, key=str), WHOLE_ELEMENT]
    return ResolvedRule(kind, rule, compared, list(dict.fromkeys(read)), reads_ids, implied, left_out)


def _reads_only_names(rule: Rule, graphs: Sequence[Graph], kind: Kind) -> bool:
    """Return whether the rule lists what it compares, and the first element has all of those."""
    if rule.compare is None or rule.has_function or not rule.names.keys().isdisjoint(_SPECIAL_NAMES):
        return False
    elements = graphs[0].attributes(kind) if graphs else []
    has_all = bool(elements) and rule.names.keys() <= elements[0].keys()
    return has_all and not any(graph.notes for graph in graphs)


def _implied(kind: Kind, rule: Rule, graphs: Sequence[Graph], present: set[str]) -> dict[str, float]:
    """Return the values that absent attributes stand for, such as a charge of 0 for an atom."""
    implied: dict[str, float] = {}
    if kind == "node" and "element" in present:
        implied = {name: 0 for name in ZERO_IN_MOST_ATOMS if name in rule.names}
    for graph in graphs:
        if graph.notes:
            implied |= graph.notes.get("implied", {}).get(kind, {})
    return implied


def _incidental(kind: Kind, graphs: Sequence[Graph], by_graph: list[set[str]]) -> dict[str, str]:
    """Return the attributes that the writing program added in every graph that has them, with the reasons.

    One that holds the nodes' names counts as such unless every graph has it.
    """
    if not any(graph.notes for graph in graphs):
        return {}
    reasons: dict[str, str] = {}
    meant: set[str] = set()
    for graph, names in zip(graphs, by_graph, strict=True):
        marked = graph.notes.get("incidental", {}).get(kind, {})
        if kind == "node" and (naming := graph.notes.get("names")):
            marked = dict.fromkeys(naming, _NAMES_OF_SOME) | marked
        reasons = {name: reason for name, reason in marked.items() if name in names} | reasons
        meant |= names - marked.keys()
    if kind == "node":
        namings = [graph.notes.get("names", ()) for graph in graphs if graph.ids]
        meant.update(name for name in reasons if all(name in naming for naming in namings))
    return {name: reason for name, reason in reasons.items() if name not in meant}

"""Formats the result for two graphs as text for people to read."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from solvers.graphs.graph import Graph, Kind, id_key, show
from solvers.graphs.values import ABSENT, Attributes, freeze

# A longer list does not fit on a screen, so a table of totals comes before it.
_MAX_EDITS_WITHOUT_TOTALS = 40
_STOP_REASONS = {
    "time_limit": "the time ran out",
    "threshold": "the threshold is decided",
    "gap": "the gap is small enough",
    "stalled": "no better path came",
    "stopped": "stopped",
    "exhausted": "the method ran its course",
}


def number(value: float) -> str:
    """Format a cost to ten digits, which hides the rounding error of a sum."""
    return f"{value:.10g}"


def describe(
    result: dict[str, Any],
    source: Graph,
    target: Graph,
    threshold: float | None,
    max_edits: int | None = None,
) -> Iterator[str]:
    """Yield the lines of the report: the bounds, the time and the edits.

    If there are more than `max_edits` edits, list only that many, and only ones that cost something.
    """
    reason = _STOP_REASONS.get(result["stop_reason"], result["stop_reason"])
    proof = "optimal" if result["optimal"] else f"not proved: {reason}"
    yield f"distance     {number(result['distance'])} ({proof})"
    yield f"lower bound  {number(result['lower_bound'])}"
    if threshold is not None:
        verdict = {True: "within", False: "above", None: "undecided"}[result["within_threshold"]]
        yield f"threshold    {number(threshold)} ({verdict})"
    yield f"time         {result['elapsed']:.3f} s"
    old, new = _Elements(source, "source", result), _Elements(target, "target", result)
    edits = [edit for edit in result["edit_path"] if _is_worth_listing(edit, old, new)]
    if len(edits) > _MAX_EDITS_WITHOUT_TOTALS:
        yield ""
        yield from _totals(edits)
    listed = edits
    if max_edits and len(edits) > max_edits:
        listed = [edit for edit in edits if edit["cost"]][:max_edits]
    if listed:
        yield ""
        rows = [(number(edit["cost"]), _edit(edit, old, new)) for edit in listed]
        yield from _aligned([("cost", "edit"), *rows])
    if len(listed) < len(edits):
        yield f"... and {len(edits) - len(listed):,} more: a file or a pipe gets them all."


class _Elements:
    """Finds a graph's nodes and edges by the names that an edit path gives them."""

    def __init__(self, graph: Graph, side: str, result: dict[str, Any]) -> None:
        self._graph = graph
        # Index only the edges that start where an edited one does: a graph may have a million edges.
        edited = (edit[side] for edit in result["edit_path"] if edit["kind"] == "edge" and edit[side])
        starts = {graph.index[id_key(name[0], "")] for name in edited}
        self._edges = {
            id_key(graph.edge_id(edge), ""): edge for edge, (a, _) in enumerate(graph.ends) if a in starts
        }
        self._hidden = {
            kind: set(graph.notes.get("incidental", {}).get(kind, ())) - set(rule.get("compare", ()))
            for kind, rule in result["costs"].items()
        }

    def attributes(self, kind: Kind, name: Any) -> Attributes:
        """Return an element's attributes, without those that the file's writer added unless compared."""
        positions = self._graph.index if kind == "node" else self._edges
        attributes = self._graph.attributes(kind)[positions[id_key(name, "")]]
        return {name: value for name, value in attributes.items() if name not in self._hidden[kind]}

    def title(self, kind: Kind, name: Any) -> str:
        """Format a node's id, or an edge as `a -- b` or `a -> b`, with `#key` in a multigraph."""
        if kind == "node":
            return _plain(name)
        a, b, *key = map(_plain, name)
        return f"{a} {'->' if self._graph.directed else '--'} {b}" + (f" #{key[0]}" if key else "")


def _is_worth_listing(edit: dict[str, Any], source: _Elements, target: _Elements) -> bool:
    """Return False for a substitution that is free, and changes no attribute that is shown."""
    return bool(edit["cost"] or edit["op"] != "substitute" or _changes(edit, source, target))


def _totals(edits: list[dict[str, Any]]) -> Iterator[str]:
    """Return the lines of a table with the cost and the count of each kind of edit."""
    costs: dict[str, list[float]] = {}
    for edit in edits:
        costs.setdefault(f"{edit['op']} {edit['kind']}", []).append(edit["cost"])
    rows = [(number(math.fsum(each)), f"{len(each):,}", what) for what, each in costs.items()]
    return _aligned([("cost", "count", "kind of edit"), *rows])


def _aligned(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    """Return the rows as lines, with every column but the last aligned to the right."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]) - 1)]
    return ("  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows)


def _edit(edit: dict[str, Any], source: _Elements, target: _Elements) -> str:
    """Describe one edit, with the attributes that it adds, removes or changes."""
    kind = edit["kind"]
    if edit["op"] == "substitute":
        what = f"{source.title(kind, edit['source'])} with {target.title(kind, edit['target'])}"
        details = _changes(edit, source, target)
    else:
        side, element = (source, edit["source"]) if edit["op"] == "delete" else (target, edit["target"])
        what = side.title(kind, element)
        details = [f"{_plain(name)}: {show(value)}" for name, value in side.attributes(kind, element).items()]
    return f"{edit['op']} {kind} {what}" + (f"  ({', '.join(details)})" if details else "")


def _changes(edit: dict[str, Any], source: _Elements, target: _Elements) -> list[str]:
    """Describe each attribute that a substitution changes, as `name: old => new`."""
    old = source.attributes(edit["kind"], edit["source"])
    new = target.attributes(edit["kind"], edit["target"])
    return [
        f"{_plain(name)}: {_value(old, name)} => {_value(new, name)}"
        for name in {**old, **new}
        if freeze(old.get(name, ABSENT)) != freeze(new.get(name, ABSENT))
    ]


def _value(attributes: Attributes, name: str) -> str:
    return show(attributes[name]) if name in attributes else "absent"


def _plain(name: Any) -> str:
    """Format an id or an attribute's name, without quotes if it is a single word."""
    return name if isinstance(name, str) and name.replace("_", "").isalnum() else show(name)

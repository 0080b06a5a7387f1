"""A result, for people to read."""

from collections.abc import Iterator
from typing import Any

from solvers.doors.requests import ABSENT, Attributes, Graph, Kind, freeze, id_key, show

_STOP_REASONS = {
    "time_limit": "the time ran out",
    "threshold": "the threshold is decided",
    "gap": "the gap is small enough",
    "stalled": "no better path came",
    "stopped": "stopped",
    "exhausted": "the method ran its course",
}


def number(value: float) -> str:
    return f"{value:.10g}"


def describe(result: dict[str, Any], source: Graph, target: Graph, threshold: float | None) -> Iterator[str]:
    reason = _STOP_REASONS.get(result["stop_reason"], result["stop_reason"])
    proof = "optimal" if result["optimal"] else f"not proved: {reason}"
    yield f"distance     {number(result['distance'])} ({proof})"
    yield f"lower bound  {number(result['lower_bound'])}"
    if threshold is not None:
        verdict = {True: "within", False: "above", None: "undecided"}[result["within_threshold"]]
        yield f"threshold    {number(threshold)} ({verdict})"
    yield f"time         {result['elapsed']:.3f} s"
    if result["edit_path"]:
        yield ""
        yield from _edit_table(result["edit_path"], _Elements(source), _Elements(target))


class _Elements:
    """Finds a graph's nodes and edges by the names that an edit path gives them."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._edges = {id_key(graph.edge_id(edge), ""): edge for edge in range(len(graph.ends))}

    def attributes(self, kind: Kind, name: Any) -> Attributes:
        positions = self._graph.index if kind == "node" else self._edges
        return self._graph.attributes(kind)[positions[id_key(name, "")]]

    def title(self, kind: Kind, name: Any) -> str:
        if kind == "node":
            return _plain(name)
        a, b, *key = map(_plain, name)
        return f"{a} {'->' if self._graph.directed else '--'} {b}" + (f" #{key[0]}" if key else "")


def _edit_table(edits: list[dict[str, Any]], source: _Elements, target: _Elements) -> Iterator[str]:
    rows = [("cost", "edit")] + [(number(edit["cost"]), _edit(edit, source, target)) for edit in edits]
    width = max(len(cost) for cost, _ in rows)
    return (f"{cost:>{width}}  {text}" for cost, text in rows)


def _edit(edit: dict[str, Any], source: _Elements, target: _Elements) -> str:
    kind = edit["kind"]
    if edit["op"] == "substitute":
        old, new = source.attributes(kind, edit["source"]), target.attributes(kind, edit["target"])
        what = f"{source.title(kind, edit['source'])} with {target.title(kind, edit['target'])}"
        details = [
            f"{_plain(name)}: {_value(old, name)} => {_value(new, name)}"
            for name in {**old, **new}
            if freeze(old.get(name, ABSENT)) != freeze(new.get(name, ABSENT))
        ]
    else:
        side, element = (source, edit["source"]) if edit["op"] == "delete" else (target, edit["target"])
        what = side.title(kind, element)
        details = [f"{_plain(name)}: {show(value)}" for name, value in side.attributes(kind, element).items()]
    return f"{edit['op']} {kind} {what}" + (f"  ({', '.join(details)})" if details else "")


def _value(attributes: Attributes, name: str) -> str:
    return show(attributes[name]) if name in attributes else "absent"


def _plain(name: Any) -> str:
    """Without quotes where that is clear."""
    return name if isinstance(name, str) and name.replace("_", "").isalnum() else show(name)

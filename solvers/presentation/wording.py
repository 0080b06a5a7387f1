"""Describes an overlay's elements in one set of names: the source's ids, and `new:ID` for a new node."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from solvers.costs.spec import ID
from solvers.graphs.graph import show
from solvers.graphs.values import ABSENT, freeze
from solvers.presentation.overlay import Element, Overlay, Side

NEW = "new:"
_STOP_REASONS = {
    "time_limit": "the time ran out",
    "threshold": "the threshold is decided",
    "gap": "the gap is small enough",
    "stalled": "no better path came",
    "stopped": "stopped",
    "exhausted": "the method ran its course",
    None: "the search is running",
}
# Without quotes, such text would be unseen, or be taken for JSON or for the name of a new node.
_MISLEADING = re.compile(rf'$|[\s"\[{{]|.*\s$|{NEW}', re.DOTALL)
_LIKE_A_LITERAL = re.compile(r"-?[\d.]+(e.?\d+)?|true|false|null")


def number(value: float) -> str:
    """Format a cost to ten digits, which hides the rounding error of a sum."""
    return f"{value:.10g}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def shorten(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def proof(result: Mapping[str, Any]) -> str:
    """Return "optimal", or why the distance is not proved."""
    reason = _STOP_REASONS.get(result["stop_reason"], result["stop_reason"])
    return "optimal" if result["optimal"] else f"not proved: {reason}"


def headline(result: Mapping[str, Any]) -> str:
    """Return the distance and what is proved of it, as one line."""
    if result["optimal"]:
        return f"Distance {number(result['distance'])} (optimal)"
    return f"Distance from {number(result['lower_bound'])} to {number(result['distance'])} ({proof(result)})"


def as_json(value: Any) -> str:
    """Return any value as compact JSON. An array of NumPy becomes a list, and another object its `repr`."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), skipkeys=True, default=_as_plain)


def _as_plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def plain_text(value: Any) -> str:
    """Format a value, with quotes only around text that would mislead without them."""
    return value if isinstance(value, str) and not _MISLEADING.match(value) else as_json(value)


def typed_text(value: Any) -> str:
    """Format a value as `plain_text` does, and so that `"1"` reads differently from `1`."""
    return (
        as_json(value) if isinstance(value, str) and _LIKE_A_LITERAL.fullmatch(value) else plain_text(value)
    )


def _word(name: Any) -> str:
    """Format an id or an attribute's name, without quotes if it is a single word."""
    return name if isinstance(name, str) and name.replace("_", "").isalnum() else show(name)


class Notation(NamedTuple):
    """Holds the signs and the rules of quoting for one medium."""

    name: Callable[[Any], str]
    value: Callable[[Any], str]
    undirected: str
    directed: str
    becomes: str
    absent: str
    separator: str


TERMINAL = Notation(_word, show, "--", "->", "=>", "absent", ", ")
TYPESET = Notation(plain_text, typed_text, "\N{EN DASH}", "→", "→", "(absent)", "; ")


class Wording:
    """Names and describes the elements of one overlay."""

    def __init__(self, overlay: Overlay, notation: Notation = TYPESET) -> None:
        self._overlay, self._notation = overlay, notation
        self._compares_ids = ID in overlay.compared("node")
        # Quotes tell "1" from 1, and are only clutter in a graph whose ids are all text.
        has_mixed_ids = any(len(set(map(type, graph.ids))) > 1 for graph in (overlay.source, overlay.target))
        self._id_text = notation.value if has_mixed_ids else notation.name

    def name(self, element: Element) -> str:
        """Return a node's name, or an edge's as the names of its ends, with `#key` in a multigraph."""
        side: Side = "source" if element.source >= 0 else "target"
        return self._joined([self._node_name(node) for node in element.nodes], element, side)

    def name_in_target(self, element: Element) -> str:
        """Return what the target itself calls an element that it has."""
        nodes = [self._overlay.nodes[node] for node in element.nodes]
        ids = [self._id_text(self._overlay.target.ids[node.target]) for node in nodes]
        return self._joined(ids, element, "target")

    def title(self, element: Element) -> str:
        """Return the name, and for a matched element also the target's name for it if that differs."""
        if element.state == "outside":
            return self.name_in_target(element)
        name = self.name(element)
        if element.source < 0 or element.target < 0 or (other := self.name_in_target(element)) == name:
            return name
        return f"{name}, in the target {other}"

    def changes(self, element: Element) -> list[str]:
        """Describe each attribute that differs between the two graphs, as in `order: 1 → 2`."""
        if element.op != "substitute":
            return []
        overlay, notation = self._overlay, self._notation
        old, new = overlay.shown_attributes(element, "source"), overlay.shown_attributes(element, "target")
        if element.kind == "node" and self._compares_ids:
            old = {ID: overlay.source.ids[element.source], **old}
            new = {ID: overlay.target.ids[element.target], **new}
        return [
            f"{notation.name(name)}: {self._value(old, name)} {notation.becomes} {self._value(new, name)}"
            for name in {**old, **new}
            if freeze(old.get(name, ABSENT)) != freeze(new.get(name, ABSENT))
        ]

    def details(self, element: Element) -> str:
        """Describe what a substitution changes, or else all attributes of the element."""
        if not (parts := self.changes(element)):
            attributes = self._overlay.shown_attributes(
                element, "source" if element.source >= 0 else "target"
            )
            parts = [f"{self._notation.name(name)}: {self._value(attributes, name)}" for name in attributes]
        return self._notation.separator.join(parts)

    def _node_name(self, number: int) -> str:
        node = self._overlay.nodes[number]
        if node.source >= 0:
            return self._id_text(self._overlay.source.ids[node.source])
        return NEW + self._id_text(self._overlay.target.ids[node.target])

    def _joined(self, names: list[str], element: Element, side: Side) -> str:
        if element.kind == "node":
            return names[0]
        graph, notation = self._overlay.graph(side), self._notation
        key = f" #{notation.name(graph.keys[element.position(side)])}" if graph.multigraph else ""
        return f"{names[0]} {notation.directed if graph.directed else notation.undirected} {names[1]}{key}"

    def _value(self, attributes: Mapping[str, Any], name: str) -> str:
        return self._notation.value(attributes[name]) if name in attributes else self._notation.absent

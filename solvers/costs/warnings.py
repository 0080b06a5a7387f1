"""Tells the user where the graphs that are compared may not be the graphs that were meant."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from solvers.costs.mismatches import mismatches
from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import ID
from solvers.graphs.graph import Graph, show
from solvers.messages import attribute_phrase, printable

_LOOKALIKES = {
    "an id": {"id", "id_", "_id", "idx", "index", "uid", "uuid", "guid", "suid", "key", "node_id", "edge_id"},
    "a drawing position": {"x", "y", "z", "fx", "fy", "vx", "vy", "pos", "position", "graphics", "viz"},
    "part of a drawing": {"fillcolor", "fontcolor", "fontname", "fontsize", "penwidth", "arrowsize"},
}
_LOOKS_LIKE = {name: what for what, names in _LOOKALIKES.items() for name in names}
_MAX_FROM_READERS = 20
# A warning is only advice, so samples of this size decide it, and large inputs take no longer.
_SAMPLE_IDS = 200
_SAMPLE_GRAPHS = 10
_COUNTER = re.compile(r"0x[0-9a-f]+|\d+")
_WORD = re.compile(r"[^\W\d_]{2}|[^\x00-\u2e7f]")  # two letters, or one ideograph


class ReaderWarning(NamedTuple):
    """Holds a file reader's warning on one graph, or on several."""

    warning: str
    first: str  # the name of the first such graph
    graphs: int = 1


def reader_warnings_of(graphs: Iterable[Graph]) -> list[ReaderWarning]:
    return [
        ReaderWarning(warning, graph.name) for graph in graphs for warning in graph.notes.get("warnings", ())
    ]


def warnings_for(
    node: ResolvedRule, edge: ResolvedRule, graphs: Sequence[Graph], reader_warnings: list[ReaderWarning]
) -> list[str]:
    """Return the warnings of a result: the readers' own, and those on attributes that may be misused."""
    warnings = _from_readers(reader_warnings)
    for resolved in (node, edge):
        if resolved.rule.substitute:
            warnings += [*_left_out(resolved), *_lookalikes(resolved, graphs), *mismatches(resolved, graphs)]
    if _ignores_names(node, graphs):
        warnings.append(
            "The nodes' names were ignored, though the graphs share most of them."
            f' To compare them, list "{ID}" in costs.node.compare, or use the preset "named".'
        )
    if node.reads_ids and _spell_ids_differently(graphs):
        warnings.append('Ids are compared, but are numbers in one graph and text in another: 1 is not "1".')
    return warnings


def _from_readers(reader_warnings: list[ReaderWarning]) -> list[str]:
    """Word each of the readers' warnings once, however many files of a collection have it."""
    holders: dict[str, list[ReaderWarning]] = {}
    for each in reader_warnings:
        holders.setdefault(each.warning, []).append(each)
    warnings = [f"{_graph_names(alike)}: {printable(warning, 500)}" for warning, alike in holders.items()]
    if len(warnings) > _MAX_FROM_READERS:
        warnings[_MAX_FROM_READERS:] = [
            f"The readers have {len(warnings) - _MAX_FROM_READERS:,} more warnings."
        ]
    return warnings


def _graph_names(alike: list[ReaderWarning]) -> str:
    """Name the graphs that have one warning: both if there are two, and else the first and a count."""
    count = sum(each.graphs for each in alike)
    if count == len(alike) and count <= 2:
        return " and ".join(each.first for each in alike)
    others = "other" if count == 2 else "others"
    return f"{alike[0].first} and {count - 1:,} {others}"


def _left_out(resolved: ResolvedRule) -> Iterator[str]:
    """Yield a warning for each reason why attributes are not compared."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in sorted(resolved.left_out.items()):
        # With no reason, an attribute only says again what another does.
        if reason and name not in resolved.rule.names:
            by_reason.setdefault(reason, []).append(show(name))
    for reason, names in by_reason.items():
        what, it = attribute_phrase(names)
        yield (
            f"The {resolved.kind} {what} not compared: {printable(reason, 200)}."
            f" To compare {it}, list {it} in costs.{resolved.kind}.compare."
        )


def _lookalikes(resolved: ResolvedRule, graphs: Sequence[Graph]) -> Iterator[str]:
    """Yield a warning for each compared attribute that looks like an id or like part of a drawing."""
    for name in resolved.compared:
        if name == ID and resolved.reads_ids:
            continue
        looks_like = _LOOKS_LIKE.get(str(name).lower())
        if name == "x" and _holds_features(resolved, graphs):
            continue
        if not looks_like and resolved.kind == "node" and _repeats_ids(name, graphs):
            looks_like = "an id"
        if not looks_like:
            continue
        # Another warning may advise to list it, where this one would advise the opposite.
        is_advised = _is_set_aside(name, resolved.kind, graphs) and (
            resolved.rule.compare or _holds_names(name, graphs)
        )
        if not is_advised:
            yield (
                f"The {resolved.kind} attribute {show(name)} is compared, but looks like {looks_like}."
                f" To leave it out, list the attributes that matter in costs.{resolved.kind}.compare."
            )


def _is_set_aside(name: str, kind: str, graphs: Sequence[Graph]) -> bool:
    return any(name in graph.notes.get("incidental", {}).get(kind, ()) for graph in graphs)


def _holds_names(name: str, graphs: Sequence[Graph]) -> bool:
    return any(name in graph.notes.get("names", ()) for graph in graphs)


def _holds_features(resolved: ResolvedRule, graphs: Sequence[Graph]) -> bool:
    """Return whether `x` is a vector, as PyTorch Geometric calls a node's features."""
    return any(
        isinstance(first.get("x"), list) for graph in graphs for first in graph.attributes(resolved.kind)[:1]
    )


def _repeats_ids(name: str, graphs: Sequence[Graph]) -> bool:
    """Return whether this attribute only repeats each node's id."""
    for graph in graphs:
        for id, attributes in zip(graph.ids, graph.node_attributes, strict=False):
            if name not in attributes or str(attributes[name]) != str(id):
                return False
    return any(len(graph.ids) > 1 for graph in graphs)


def _ignores_names(node: ResolvedRule, graphs: Sequence[Graph]) -> bool:
    """Return whether the graphs share their nodes' names, and the default costs ignore them.

    This is false where the user asked for structure alone.
    """
    rule = node.rule
    if node.read or rule.compare is not None or not rule.substitute or rule.is_positional:
        return False
    others = graphs[1:][-_SAMPLE_GRAPHS:]
    return 2 * sum(_share_names(graphs[0], other) for other in others) > len(others)


def _share_names(first: Graph, second: Graph) -> bool:
    """Return whether at least half of the smaller graph's ids are names that the larger has too.

    Ids such as `node1` and `node2` only count the nodes, and are no names.
    """
    smaller, larger = sorted((first, second), key=lambda graph: len(graph.ids))
    sample = smaller.ids[:: len(smaller.ids) // _SAMPLE_IDS + 1]
    words = [id for id in sample if isinstance(id, str) and id in larger.index and _WORD.search(id)]
    return 2 * len(words) >= len(sample) and len({_COUNTER.sub("", word) for word in words}) > 1


def _spell_ids_differently(graphs: Sequence[Graph]) -> bool:
    firsts = [id for graph in graphs for id in graph.ids[:1]]
    return any(type(id) is int for id in firsts) and any(
        isinstance(id, str) and id.isdecimal() for id in firsts
    )

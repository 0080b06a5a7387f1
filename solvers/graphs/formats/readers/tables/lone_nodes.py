"""Finds the rows of a list of edges that hold a node alone: a tree's root, or a node beside a missing end."""

from collections.abc import Callable

from solvers.graphs.formats.common.missing import ALL_MISSING_MARKS, MISSING_MARKS, missing_among
from solvers.graphs.formats.readers.tables.layout import Layout

_NO_PARENT = ALL_MISSING_MARKS | {"", "-1", "-1.0"}
_ZERO = {"0", "0.0"}


def lone_nodes(
    layout: Layout, sources: list[str], targets: list[str], warn: Callable[[str], None]
) -> dict[int, str]:
    """Return the node of each such row, by the row's position."""
    if layout.has_parents:
        return _roots(layout, sources, targets, warn)
    names = {*sources, *targets}
    # Among names, a bare NA is as likely to be one.
    na_is_text = layout.edges.na_is_text is not False
    missing = missing_among(names, na_is_text)
    if "NA" in names - missing and layout.edges.na_is_text is None:
        warn("NA was taken for the name of a node. If it stands for none, remove its rows.")
    if missing:
        warn(f"A row with the end {min(missing)} was taken for a node with no edge.")
    if "" in names and is_rooted_tree(sources, targets):
        missing |= {""}
        warn("A row with an empty end was taken for the root of a tree.")
    if not missing:
        return {}
    return {
        row: a if b in missing else b
        for row, (a, b) in enumerate(zip(sources, targets, strict=True))
        if (a in missing) != (b in missing)
    }


def _roots(
    layout: Layout, parents: list[str], children: list[str], warn: Callable[[str], None]
) -> dict[int, str]:
    """Return the rows that have no parent, by whichever mark their writer uses for that."""
    marks = set(_NO_PARENT)
    if layout.lists_nodes and sum(parent in _ZERO for parent in parents) == 1:
        marks |= _ZERO
    marks -= set(children) - {""} - (MISSING_MARKS - {"NA"})
    if not marks.isdisjoint(_ZERO.intersection(parents)):
        warn("The parent 0 was taken to mark the root. If it is a node, give it a row of its own.")
    return {
        row: child
        for row, (parent, child) in enumerate(zip(parents, children, strict=True))
        if child and (parent in marks or (layout.lists_nodes and parent == child))
    }


def is_rooted_tree(sources: list[str], targets: list[str]) -> bool:
    """Return whether one column lists each node once, and the other its parent, or nothing for a root."""
    for nodes, parents in ((sources, targets), (targets, sources)):
        roots = {node for node, parent in zip(nodes, parents, strict=True) if not parent}
        listed = {node.removesuffix(".0") for node in nodes}
        named = {parent.removesuffix(".0") for parent in parents} - {""}
        if roots and "" not in listed and len(listed) == len(nodes) and roots <= named <= listed:
            return True
    return False

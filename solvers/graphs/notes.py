"""Defines the notes that a reader attaches to its graph: its guesses, and which attributes it set aside.

Notes travel inside node-link JSON, under `graph.anyged`, so they reach a result by every route.
"""

from collections.abc import Mapping
from typing import Any, TypedDict, cast

from solvers.errors import InputError

KEY = "anyged"


class Notes(TypedDict, total=False):
    """Holds what a reader reports about one graph. "Incidental" attributes are those that it set aside."""

    warnings: list[str]  # guesses and omissions
    # By kind of element and attribute, why the file has it though its author never asked for it.
    incidental: dict[str, dict[str, str]]
    names: list[str]  # node attributes that name the nodes: they are compared only if all graphs have them
    implied: dict[str, dict[str, float]]  # by kind and attribute, the value that an absent one stands for
    symmetric: bool  # taken as undirected only because every arc has its reverse


NO_NOTES: Notes = {}


def notes_in(graph_attributes: Any, field: str) -> Notes:
    """Return the notes among a graph's own attributes, or raise `InputError` if they are malformed."""
    if not isinstance(graph_attributes, Mapping) or KEY not in graph_attributes:
        return NO_NOTES
    notes = graph_attributes[KEY]
    if not _is_well_formed(notes):
        raise InputError(f"{field}.graph.{KEY}", "is for the notes of anyged's readers: leave it as it was")
    return cast(Notes, notes)


def with_implied(graph: dict[str, Any], implied: dict[str, dict[str, float]]) -> dict[str, Any]:
    """Return a copy of a node-link graph whose notes give `implied` as the values of absent attributes."""
    about = graph["graph"] if isinstance(graph.get("graph"), dict) else {}
    return graph | {"graph": about | {KEY: about.get(KEY, {}) | {"implied": implied}}}


def _is_well_formed(notes: Any) -> bool:
    if not isinstance(notes, dict):
        return False
    lists = notes.get("warnings", []), notes.get("names", [])
    return (
        all(isinstance(texts, list) and all(isinstance(text, str) for text in texts) for texts in lists)
        and _is_by_kind(notes.get("incidental", {}), (str,))
        and _is_by_kind(notes.get("implied", {}), (int, float))
    )


def _is_by_kind(kinds: Any, types: tuple[type, ...]) -> bool:
    """Return whether this maps kinds of element to dictionaries whose values have these types."""
    return isinstance(kinds, dict) and all(
        isinstance(named, dict) and all(isinstance(value, types) for value in named.values())
        for named in kinds.values()
    )

"""What a reader has to say about its graph.

Notes travel inside node-link JSON, under `graph.anyged`, so they reach a result by every route.
"""

from collections.abc import Mapping
from typing import Any, TypedDict

from solvers.errors import InputError

KEY = "anyged"


class Notes(TypedDict, total=False):
    warnings: list[str]  # guesses and omissions
    # By kind of element and attribute, why the file has it though its author never asked for it.
    incidental: dict[str, dict[str, str]]
    implied: dict[str, dict[str, float]]  # by kind and attribute, the value that an absent one stands for
    symmetric: bool  # taken as undirected only because every arc has its reverse


NO_NOTES: Notes = {}


def notes_in(graph_attributes: Any, field: str) -> Notes:
    if not isinstance(graph_attributes, Mapping) or KEY not in graph_attributes:
        return NO_NOTES
    notes = graph_attributes[KEY]
    if not (
        isinstance(notes, dict)
        and isinstance(warnings := notes.get("warnings", []), list)
        and all(isinstance(warning, str) for warning in warnings)
        and _is_by_kind(notes.get("incidental", {}), (str,))
        and _is_by_kind(notes.get("implied", {}), (int, float))
    ):
        raise InputError(f"{field}.graph.{KEY}", "is for the notes of anyged's readers: leave it as it was")
    return notes  # type: ignore[return-value]


def with_implied(graph: dict[str, Any], implied: dict[str, dict[str, float]]) -> dict[str, Any]:
    """A graph in node-link JSON, whose notes say what absent attributes stand for."""
    about = graph["graph"] if isinstance(graph.get("graph"), dict) else {}
    return graph | {"graph": about | {KEY: about.get(KEY, {}) | {"implied": implied}}}


def _is_by_kind(kinds: Any, types: tuple[type, ...]) -> bool:
    return isinstance(kinds, dict) and all(
        isinstance(named, dict) and all(isinstance(value, types) for value in named.values())
        for named in kinds.values()
    )

"""What the service answers, with the names that the library uses."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, Self, TypedDict

if TYPE_CHECKING:
    from solvers.model.edits import Edit
    from solvers.search.stopping import StopReason

Status = Literal["queued", "running", "finished", "failed"]


@dataclass(frozen=True, kw_only=True)
class _Document:
    _document: dict[str, Any] = field(repr=False, compare=False)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Self:
        """Fields that a newer service adds are kept for `to_json`."""
        values: dict[str, Any] = {entry.name: document.get(entry.name) for entry in fields(cls)}
        return cls(**values | {"_document": document})

    def to_json(self) -> dict[str, Any]:
        return self._document


@dataclass(frozen=True)
class Bound(_Document):
    """`node_map` is there when the upper bound fell."""

    upper_bound: float
    lower_bound: float
    elapsed: float
    method: str
    node_map: list[list[Any]] | None = field(repr=False)


@dataclass(frozen=True)
class Result(_Document):
    """An edit path and a proof: `lower_bound <= true distance <= distance`."""

    distance: float
    lower_bound: float
    optimal: bool
    stop_reason: "StopReason | None"
    within_threshold: bool | None
    normalized: float
    elapsed: float
    method: str
    node_map: list[list[Any]] = field(repr=False)
    edit_path: "list[Edit]" = field(repr=False)
    costs: dict[str, Any] = field(repr=False)
    warnings: list[str]
    stats: dict[str, Any] = field(repr=False)


@dataclass(frozen=True)
class Progress(_Document):
    """In pairs."""

    done: int
    total: int


class Neighbor(TypedDict):
    index: int
    distance: float
    lower_bound: float
    optimal: bool


@dataclass(frozen=True)
class BatchResult(_Document):
    """The three matrices, or after a search the three lists; the others are None.

    With `pairs`, the matrices are flat lists, and they and the names follow the pairs.
    """

    done: int
    total: int
    stop_reason: str | None
    warnings: list[str]
    names: list[str | None] = field(repr=False)
    target_names: list[str | None] = field(repr=False)
    distances: list[Any] | None = field(repr=False)
    lower_bounds: list[Any] | None = field(repr=False)
    optimal: list[Any] | None = field(repr=False)
    neighbors: list[list[Neighbor]] | None = field(repr=False)
    undecided: list[list[Neighbor]] | None = field(repr=False)
    exact: list[bool] | None = field(repr=False)
    pairs: list[list[int]] | None = field(repr=False)
    within_threshold: list[bool | None] | None = field(repr=False)

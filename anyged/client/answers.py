"""Defines the types of the service's events and batch results, with the library's names for fields."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from solvers.batches.neighbor import Neighbor
from solvers.presentation.batch_views import BatchViews

Status = Literal["queued", "running", "finished", "failed"]


@dataclass(frozen=True, kw_only=True)
class _Document:
    """Holds a JSON object from the service. A subclass declares its fields as attributes."""

    _document: dict[str, Any] = field(repr=False, compare=False)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Self:
        """Read the fields from `document`. Those that a newer service adds are kept for `to_json`."""
        values: dict[str, Any] = {entry.name: document.get(entry.name) for entry in fields(cls)}
        values["_document"] = document
        return cls(**values)

    def to_json(self) -> dict[str, Any]:
        """Return the JSON object that the service sent."""
        return self._document


@dataclass(frozen=True)
class Bound(_Document):
    """Holds a job's bounds, just after one of them improved.

    Attributes:
        upper_bound: The cost of the best edit path so far.
        lower_bound: The proved lower bound on the distance.
        elapsed: The seconds that the job has run.
        method: The name of the method that runs.
        node_map: The best path's node map if the upper bound fell, and otherwise None.
    """

    upper_bound: float
    lower_bound: float
    elapsed: float
    method: str
    node_map: list[list[Any]] | None = field(repr=False)


@dataclass(frozen=True)
class Progress(_Document):
    """Tells how many of a batch's `total` pairs are `done`."""

    done: int
    total: int


@dataclass(frozen=True)
class BatchResult(_Document, BatchViews):
    """Holds the result of a batch, in plain lists. Fields for another kind of batch are None.

    Attributes:
        done, total: The pairs that are solved or ruled out, and the pairs in all.
        stop_reason: "done", or "stopped" if the batch was ended early.
        warnings: What the readers guessed or left out.
        names, target_names: The graphs' names, with None for a graph that has none. With `pairs`, there is
            one of each for each pair.
        distances, lower_bounds, optimal: For a matrix, a list for each row. With `pairs`, flat lists in their
            order. A pair that was not reached has None as its distance.
        normalized: With `normalize`, each distance over its pair's denominator, in the shape of `distances`.
        neighbors: For each query of a search, its `Neighbor` dictionaries, nearest first.
        undecided: For each query, the other targets whose bounds would still allow them in its list.
        exact: For each query, whether its list and the distances in it are proved.
        pairs: The `[row, column]` pairs that were listed.
        within_threshold: For each listed pair, whether it is within the threshold, or None if undecided.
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
    normalized: list[Any] | None = field(repr=False)
    neighbors: list[list[Neighbor]] | None = field(repr=False)
    undecided: list[list[Neighbor]] | None = field(repr=False)
    exact: list[bool] | None = field(repr=False)
    pairs: list[list[int]] | None = field(repr=False)
    within_threshold: list[bool | None] | None = field(repr=False)

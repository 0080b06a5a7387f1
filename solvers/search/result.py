"""Defines the result for one pair of graphs, which the library and the client both return."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

from solvers.model.edits import Edit
from solvers.presentation.pair_views import PairViews
from solvers.search.stopping import StopReason


class StaleCheckpoint(Exception):
    """Raised for a checkpoint whose map does not have its `distance`, so that it is of another problem."""


@dataclass(slots=True)
class Result(PairViews):
    """Holds an edit path between two graphs, and a proved lower bound on their distance.

    `to_svg()`, `to_pandas()`, `to_networkx()` and `steps()` give the edits in other forms.

    Attributes:
        distance: The cost of `edit_path`, which is an upper bound on the true distance.
        lower_bound: A proved bound: `lower_bound <= true distance <= distance`.
        optimal: Whether `distance` is proved to be the least. The proof is exact where all costs are
            multiples of one unit, and otherwise holds to one part in a million.
        stop_reason: Why the search ended: "optimal", "time_limit", "threshold", "gap", "stalled", "stopped",
            or "exhausted" if a heuristic ran to its end or rounding bars a proof. None while the search runs.
        within_threshold: Whether the true distance is at most `threshold`. None if that is undecided, or if
            no threshold was given.
        normalized: `distance` divided by the denominator that `normalize` picks, or 0 where that is 0. By
            default, it is the cost of deleting all of the source and inserting all of the target.
        elapsed: The seconds that were spent.
        node_map: Every node of both graphs once, as `[source id, target id]`, with None on one side for a
            deletion or an insertion.
        edit_path: The `Edit` dictionaries, in an order that can be applied. Only substitutions that cost
            nothing and change nothing are left out.
        costs: The costs that were used, with the attributes that were compared.
        warnings: What the readers guessed or left out, and compared attributes that look like ids.
        stats: The method's own counters.
        method: The name of the method that ran.
    """

    distance: float
    lower_bound: float
    optimal: bool
    stop_reason: StopReason | None
    within_threshold: bool | None
    normalized: float
    elapsed: float
    node_map: list[list[Any]] = field(repr=False)
    edit_path: list[Edit] = field(repr=False)
    costs: dict[str, Any] = field(repr=False)
    warnings: list[str]
    stats: dict[str, Any] = field(repr=False)
    method: str = field(repr=False)
    # For `checkpoint`: each source node's target by position, and the state of an unfinished tree search.
    _image: list[int] | None = field(default=None, repr=False)
    _subtrees: dict[str, Any] = field(default_factory=dict, repr=False)
    # The JSON that `from_json` read, which may have fields that only a newer service knows.
    _document: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Self:
        """Return the result that `document` describes, as `to_json` or the service wrote it.

        A missing field becomes None. Unknown fields are kept, and `to_json` gives them back.
        """
        values: dict[str, Any] = {name: document.get(name) for name in _PUBLIC_FIELDS}
        return cls(**values, _document=document)

    @property
    def upper_bound(self) -> float:
        """Return `distance`, under the name that the client's `Bound` has for it."""
        return self.distance

    def to_json(self) -> dict[str, Any]:
        """Return the fields as a dictionary, in the form of a job's `result` in the HTTP API."""
        return self._document | {name: getattr(self, name) for name in _PUBLIC_FIELDS}

    def checkpoint(self) -> dict[str, Any]:
        """Return the JSON from which a search of the same request can go on. It gives nodes by position.

        Raise `ValueError` for a result that came from a service, which keeps the search's state itself.
        """
        if self._image is None:
            raise ValueError("a result that was read from JSON has no checkpoint; use Job.resume to go on")
        return {"image": self._image, "lower_bound": self.lower_bound, **self._subtrees}


_PUBLIC_FIELDS = [entry.name for entry in fields(Result) if not entry.name.startswith("_")]

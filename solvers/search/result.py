"""What a search returns."""

from dataclasses import dataclass, field, fields
from typing import Any

from solvers.model.edits import Edit
from solvers.search.stopping import StopReason


@dataclass(slots=True)
class Result:
    """An edit path and a proof: `lower_bound <= true distance <= distance`."""

    distance: float
    lower_bound: float
    optimal: bool
    stop_reason: StopReason | None  # None while the search runs
    within_threshold: bool | None
    normalized: float
    elapsed: float
    node_map: list[list[Any]] = field(repr=False)
    edit_path: list[Edit] = field(repr=False)
    costs: dict[str, Any] = field(repr=False)
    warnings: list[str]
    stats: dict[str, Any] = field(repr=False)
    method: str = field(repr=False)
    _image: list[int] = field(repr=False)
    _subtrees: dict[str, Any] = field(repr=False)

    @property
    def upper_bound(self) -> float:
        return self.distance

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PUBLIC_FIELDS}

    def checkpoint(self) -> dict[str, Any]:
        """JSON from which a search of the same request can go on. Nodes are given by position."""
        return {"image": self._image, "lower_bound": self.lower_bound, **self._subtrees}


_PUBLIC_FIELDS = [entry.name for entry in fields(Result) if not entry.name.startswith("_")]

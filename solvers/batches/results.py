"""What a batch returns: all of its rows in the library, and a page of them from the service."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.batches.answers import Neighbor, Table, matrix_rows, neighbor_rows
from solvers.batches.plan import PartPlan
from solvers.batches.records import Records
from solvers.batches.spreadsheet import Cells, csv_text, name_cell
from solvers.model.tolerance import within
from solvers.search.result import Result

StopReason = Literal["done", "stopped"]


class Heading(NamedTuple):
    """What is known of a batch before any pair is solved."""

    names: list[str | None]
    target_names: list[str | None]
    costs: dict[str, Any]
    warnings: list[str]
    pairs: NDArray[np.int32] | None = None  # a row for each, if they are listed


@dataclass(kw_only=True, eq=False)
class BatchResult(ABC):
    """`done` and `total` count pairs. A name is that of the graph, or None if it has none."""

    done: int
    total: int
    stop_reason: StopReason | None
    warnings: list[str]
    names: list[str | None] = field(repr=False)
    target_names: list[str | None] = field(repr=False)
    costs: dict[str, Any] = field(repr=False)
    _rows: range = field(repr=False)
    _find_pair: Callable[[int, int], Result] | None = field(default=None, repr=False)

    def pair(self, row: int, column: int) -> Result:
        """The result for one pair, with its edit path. A pair that was never searched is solved now."""
        assert self._find_pair, "the service answers for a pair with a job"
        return self._find_pair(row, column)

    def to_json(self) -> dict[str, Any]:
        names = "done", "total", "stop_reason", "names", "target_names", "costs", "warnings"
        return {name: getattr(self, name) for name in names}

    def to_csv(self) -> str:
        """A page after the first has no header, so that pages can be joined."""
        header, *lines = self._lines()
        return csv_text(lines if self._rows.start else [header, *lines])

    @abstractmethod
    def _lines(self) -> Iterator[Cells]:
        """The header, then the rows."""


@dataclass(kw_only=True, eq=False)
class DistanceMatrix(BatchResult):
    """A row for each graph and a column for each target. NaN marks a pair that a stop left unreached."""

    distances: Table
    lower_bounds: Table = field(repr=False)
    optimal: NDArray[np.bool_] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        tables = {"distances": _listed(self.distances), "lower_bounds": _listed(self.lower_bounds)}
        return tables | {"optimal": self.optimal.tolist()} | super().to_json()

    def _lines(self) -> Iterator[Cells]:
        yield ["", *(name_cell(name, column) for column, name in enumerate(self.target_names))]
        for row, name, distances in zip(self._rows, self.names, _listed(self.distances), strict=True):
            yield [name_cell(name, row), *distances]


@dataclass(kw_only=True, eq=False)
class Neighbors(BatchResult):
    """For each graph: its neighbours, nearest first, and whether that list and its distances are proved.

    `undecided` has the other targets whose search ended with bounds that would still allow them in the list.
    """

    neighbors: list[list[Neighbor]]
    exact: list[bool]
    undecided: list[list[Neighbor]]

    def to_json(self) -> dict[str, Any]:
        return {
            "neighbors": self.neighbors,
            "exact": self.exact,
            "undecided": self.undecided,
        } | super().to_json()

    def _lines(self) -> Iterator[Cells]:
        yield ["query", "rank", "target", "index", "distance", "lower_bound", "optimal", "exact"]
        rows = zip(self._rows, self.names, self.neighbors, self.undecided, self.exact, strict=True)
        for row, name, neighbors, undecided, exact in rows:
            query = name_cell(name, row)
            for rank, found in [*enumerate(neighbors, 1), *(("undecided", other) for other in undecided)]:
                target = name_cell(self.target_names[found["index"]], found["index"])
                yield [query, rank, target, *found.values(), exact]
            if not (neighbors or undecided):
                yield [query, *[None] * 6, exact]


@dataclass(kw_only=True, eq=False)
class PairedDistances(BatchResult):
    """Every list follows `pairs`, the names too. NaN marks a pair that a stop left unreached.

    `within_threshold` is None without a threshold, and holds None for a pair that was not decided.
    """

    pairs: list[list[int]] = field(repr=False)
    distances: Table
    lower_bounds: Table = field(repr=False)
    optimal: NDArray[np.bool_] = field(repr=False)
    within_threshold: list[bool | None] | None

    def to_json(self) -> dict[str, Any]:
        lists = {"pairs": self.pairs, "distances": _listed(self.distances)}
        lists |= {"lower_bounds": _listed(self.lower_bounds), "optimal": self.optimal.tolist()}
        decided = {} if self.within_threshold is None else {"within_threshold": self.within_threshold}
        return lists | decided | super().to_json()

    def _lines(self) -> Iterator[Cells]:
        decided = [] if self.within_threshold is None else [self.within_threshold]
        header = ["row", "column", "source", "target", "distance", "lower_bound", "optimal"]
        yield header + ["within_threshold"] * len(decided)
        answers = _listed(self.distances), _listed(self.lower_bounds), self.optimal.tolist(), *decided
        lines = zip(self.pairs, self.names, self.target_names, *answers, strict=True)
        for (row, column), name, target_name, *answer in lines:
            yield [row, column, name_cell(name, row), name_cell(target_name, column), *answer]


def read_result(
    plan: PartPlan, heading: Heading, pieces: list[Records], rows: range, done: int, ended: bool
) -> DistanceMatrix | Neighbors | PairedDistances:
    """The records come in `pieces`, because joining those of a matrix takes as long as reading them."""
    common: dict[str, Any] = {
        "target_names": heading.target_names,
        "costs": heading.costs,
        "warnings": heading.warnings,
        "names": heading.names[rows.start : rows.stop],
        "done": done,
        "total": plan.total,
        "stop_reason": ("done" if done == plan.total else "stopped") if ended else None,
        "_rows": rows,
    }
    if plan.is_search:
        neighbors, undecided, exact = neighbor_rows(plan, np.concatenate(pieces), rows)
        return Neighbors(neighbors=neighbors, exact=exact, undecided=undecided, **common)
    distances, lower_bounds, optimal = matrix_rows(plan, pieces, rows)
    if heading.pairs is None:
        return DistanceMatrix(distances=distances, lower_bounds=lower_bounds, optimal=optimal, **common)
    pairs = heading.pairs[rows.start : rows.stop].tolist()
    common["names"] = [heading.names[row] for row, _ in pairs]
    common["target_names"] = [heading.target_names[column] for _, column in pairs]
    bounds = zip(distances.ravel().tolist(), lower_bounds.ravel().tolist(), strict=True)
    return PairedDistances(
        pairs=pairs,
        distances=distances.ravel(),
        lower_bounds=lower_bounds.ravel(),
        optimal=optimal.ravel(),
        within_threshold=None
        if plan.threshold is None
        else [within(plan.threshold, *each) for each in bounds],
        **common,
    )


def _listed(table: Table) -> list[Any]:
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    return cells.tolist()

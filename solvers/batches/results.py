"""Defines what a batch returns: all of its rows in the library, and a page of them in the service."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.batches.answers import Table, matrix_rows, neighbor_rows
from solvers.batches.denominators import UNNORMALIZED, Denominators
from solvers.batches.neighbor import Neighbor
from solvers.batches.plan import PartPlan
from solvers.batches.records import Records
from solvers.batches.spreadsheet import Cells, csv_text, name_cell
from solvers.model.tolerance import within
from solvers.presentation.batch_views import BatchViews
from solvers.search.result import Result

StopReason = Literal["done", "stopped"]


class Heading(NamedTuple):
    """Holds what is known of a batch before any pair is solved."""

    names: list[str | None]
    target_names: list[str | None]
    costs: dict[str, Any]
    warnings: list[str]
    pairs: NDArray[np.int32] | None = None  # a row for each, if they are listed
    denominators: Denominators = UNNORMALIZED


@dataclass(kw_only=True, eq=False)
class BaseBatchResult(BatchViews, ABC):
    """Holds the fields and methods that the three kinds of result share. Each kind explains them."""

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
        """Return the `Result` of graph `row` and target `column`, with its edit path.

        The path is written from the batch's node map. A pair that has none, because it was ruled out or not
        reached, is solved now.
        """
        assert self._find_pair, "the service answers for a pair with a job"
        return self._find_pair(row, column)

    def to_json(self) -> dict[str, Any]:
        """Return the fields as plain lists and dictionaries, with None for NaN."""
        return {
            "done": self.done,
            "total": self.total,
            "stop_reason": self.stop_reason,
            "names": self.names,
            "target_names": self.target_names,
            "costs": self.costs,
            "warnings": self.warnings,
        }

    def to_csv(self) -> str:
        """Return the result as CSV. A page after the first has no header, so that pages can be joined."""
        header, *lines = self._lines()
        return csv_text(lines if self._rows.start else [header, *lines])

    @abstractmethod
    def _lines(self) -> Iterator[Cells]:
        """Yield the header of the CSV, and then its rows."""


@dataclass(kw_only=True, eq=False)
class DistanceMatrix(BaseBatchResult):
    """Holds the result of `distance_matrix`: a row for each graph, and a column for each target.

    For every pair, `lower_bounds <= edit distance <= distances`. `pair(row, column)` gives its edit path.

    Attributes:
        distances: A NumPy array with the cost of the best edit path found for each pair. NaN marks a pair
            that a stop left unreached.
        lower_bounds: An array of proved bounds: no edit path of the pair costs less. NaN as above.
        optimal: An array of booleans, true where the distance is proved to be the edit distance.
        normalized: An array of each distance over its pair's denominator, or None without `normalize`. The
            CSV then holds these in place of the distances.
        names: The name of each graph, or None for one that has none.
        target_names: The same for the targets.
        done: How many pairs were solved or ruled out. A pair that also stands for its reverse counts once.
        total: How many pairs the batch has, counted in the same way.
        stop_reason: "done", or "stopped" if `should_stop` ended it with pairs left.
        costs: The costs that were used, with every default filled in.
        warnings: Sentences on what in the graphs or the costs may not be as you meant it.
    """

    distances: Table
    lower_bounds: Table = field(repr=False)
    optimal: NDArray[np.bool_] = field(repr=False)
    normalized: Table | None = field(default=None, repr=False)

    def to_json(self) -> dict[str, Any]:
        tables = {"distances": _listed(self.distances), "lower_bounds": _listed(self.lower_bounds)}
        if self.normalized is not None:
            tables["normalized"] = _listed(self.normalized)
        return tables | {"optimal": self.optimal.tolist()} | super().to_json()

    def _lines(self) -> Iterator[Cells]:
        yield ["", *(name_cell(name, column) for column, name in enumerate(self.target_names))]
        table = self.distances if self.normalized is None else self.normalized
        for row, name, cells in zip(self._rows, self.names, _listed(table), strict=True):
            yield [name_cell(name, row), *cells]


@dataclass(kw_only=True, eq=False)
class Neighbors(BaseBatchResult):
    """Holds the result of `nearest_neighbors`. Its first three fields have an entry for each graph.

    `pair(row, neighbor["index"])` gives the edit path to a neighbour.

    Attributes:
        neighbors: The graph's neighbours, nearest first, each a `Neighbor`. Ties go to the lower index.
            Under `normalize`, nearness goes by `normalized`.
        exact: Whether its list is proved: every target was considered, none is undecided, and each listed
            distance is optimal.
        undecided: The targets that are not listed, but whose search ended with bounds that would allow it.
            A longer `time_limit` may settle them. Targets that a stop left unconsidered are in neither list.
        names: The name of each graph, or None for one that has none.
        target_names: The same for the targets.
        done: How many pairs were solved or ruled out. A pair that also stands for its reverse counts once.
        total: How many pairs the batch has, counted in the same way.
        stop_reason: "done", or "stopped" if `should_stop` ended it with pairs left.
        costs: The costs that were used, with every default filled in.
        warnings: Sentences on what in the graphs or the costs may not be as you meant it.
    """

    neighbors: list[list[Neighbor]]
    exact: list[bool]
    undecided: list[list[Neighbor]]
    _is_normalized: bool = field(default=False, repr=False)

    def to_json(self) -> dict[str, Any]:
        return {
            "neighbors": self.neighbors,
            "exact": self.exact,
            "undecided": self.undecided,
        } | super().to_json()

    def _lines(self) -> Iterator[Cells]:
        fields = ["index", "distance", "lower_bound", "optimal"]
        if self._is_normalized:
            fields.append("normalized")
        yield ["query", "rank", "target", *fields, "exact"]
        rows = zip(self._rows, self.names, self.neighbors, self.undecided, self.exact, strict=True)
        for row, name, neighbors, undecided, exact in rows:
            query = name_cell(name, row)
            for rank, found in [*enumerate(neighbors, 1), *(("undecided", other) for other in undecided)]:
                target = name_cell(self.target_names[found["index"]], found["index"])
                yield [query, rank, target, *found.values(), exact]
            if not (neighbors or undecided):
                yield [query, None, None, *[None] * len(fields), exact]


@dataclass(kw_only=True, eq=False)
class PairedDistances(BaseBatchResult):
    """Holds the result of `paired_distances`. Its arrays and its names have an entry for each of `pairs`.

    `pair(row, column)` gives a pair's edit path.

    Attributes:
        pairs: The `[row, column]` of each pair: an index into the graphs, and one into the targets.
        distances: A NumPy array with the cost of the best edit path found for each pair. NaN marks a pair
            that a stop left unreached. Under a threshold, a pair stops as soon as it is decided.
        lower_bounds: An array of proved bounds: no edit path of the pair costs less. NaN as above.
        optimal: An array of booleans, true where the distance is proved to be the edit distance.
        normalized: An array of each distance over its pair's denominator, or None without `normalize`.
        within_threshold: Whether each pair's edit distance, normalised if so asked, is at most the threshold.
            None marks a pair that was not decided. Without a threshold, the whole field is None.
        names: The name of each pair's source, or None for one that has none.
        target_names: The same for each pair's target.
        done: How many pairs were solved or ruled out. A pair that also stands for its reverse counts once.
        total: How many pairs the batch has, counted in the same way.
        stop_reason: "done", or "stopped" if `should_stop` ended it with pairs left.
        costs: The costs that were used, with every default filled in.
        warnings: Sentences on what in the graphs or the costs may not be as you meant it.
    """

    pairs: list[list[int]] = field(repr=False)
    distances: Table
    lower_bounds: Table = field(repr=False)
    optimal: NDArray[np.bool_] = field(repr=False)
    normalized: Table | None = field(default=None, repr=False)
    within_threshold: list[bool | None] | None

    def to_json(self) -> dict[str, Any]:
        lists = {"pairs": self.pairs, "distances": _listed(self.distances)}
        lists |= {"lower_bounds": _listed(self.lower_bounds), "optimal": self.optimal.tolist()}
        if self.normalized is not None:
            lists["normalized"] = _listed(self.normalized)
        decided = {} if self.within_threshold is None else {"within_threshold": self.within_threshold}
        return lists | decided | super().to_json()

    def _lines(self) -> Iterator[Cells]:
        header = ["row", "column", "source", "target", "distance", "lower_bound", "optimal"]
        answers = [_listed(self.distances), _listed(self.lower_bounds), self.optimal.tolist()]
        if self.normalized is not None:
            header.append("normalized")
            answers.append(_listed(self.normalized))
        if self.within_threshold is not None:
            header.append("within_threshold")
            answers.append(self.within_threshold)
        yield header
        lines = zip(self.pairs, self.names, self.target_names, *answers, strict=True)
        for (row, column), name, target_name, *answer in lines:
            yield [row, column, name_cell(name, row), name_cell(target_name, column), *answer]


def read_result(
    plan: PartPlan, heading: Heading, pieces: list[Records], rows: range, done: int, ended: bool
) -> DistanceMatrix | Neighbors | PairedDistances:
    """Return these rows of a batch's result, read from its records.

    The records come in `pieces`, because joining those of a matrix takes as long as reading them.
    """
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
    denominators = heading.denominators
    if plan.is_search:
        neighbors, undecided, exact = neighbor_rows(plan, np.concatenate(pieces), rows, denominators)
        common["_is_normalized"] = bool(denominators.normalize)
        return Neighbors(neighbors=neighbors, exact=exact, undecided=undecided, **common)
    distances, lower_bounds, optimal = matrix_rows(plan, pieces, rows)
    if heading.pairs is None:
        if denominators.normalize:
            common["normalized"] = denominators.scores(distances, *np.ix_(rows, range(plan.columns)))
        return DistanceMatrix(distances=distances, lower_bounds=lower_bounds, optimal=optimal, **common)
    listed = heading.pairs[rows.start : rows.stop]
    pairs = listed.tolist()
    if denominators.normalize:
        common["normalized"] = denominators.scores(distances.ravel(), *listed.T)
    common["names"] = [heading.names[row] for row, _ in pairs]
    common["target_names"] = [heading.target_names[column] for _, column in pairs]
    within_threshold = None
    if plan.threshold is not None:
        thresholds = np.full(len(pairs), plan.threshold)
        if denominators.normalize:
            thresholds *= denominators.of(*listed.T)
        bounds = distances.ravel().tolist(), lower_bounds.ravel().tolist()
        within_threshold = list(map(within, thresholds.tolist(), *bounds))
    return PairedDistances(
        pairs=pairs,
        distances=distances.ravel(),
        lower_bounds=lower_bounds.ravel(),
        optimal=optimal.ravel(),
        within_threshold=within_threshold,
        **common,
    )


def _listed(table: Table) -> list[Any]:
    """Return the table as nested lists, with None for NaN."""
    cells = table.astype(object)
    cells[np.isnan(table)] = None
    return cells.tolist()

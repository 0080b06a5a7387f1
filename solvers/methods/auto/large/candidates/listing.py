"""Lists the candidate pairs of nodes: those whose gain, with all that their edges could add, is positive.

That sum is a pair's *potential*. Unmatching a pair takes at most its potential from a map's gain. So a pair
whose potential is not positive is never needed, and one that does not fit in the list can be replaced by
letting the deletion of its row gain that potential.

Invariant: no pair of row `i` that is missing from the list has a potential above `left_out[i]`, which is
never negative. See docs/large-bound.md.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints, Longs, U
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.best_partners import PartnerFinder, greatest_edge_gains, no_half_gains
from solvers.methods.auto.large.candidates.coordinates import NodePoints, node_points
from solvers.model.numbering import arc_tails
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree, node_gain
from solvers.search.sparse_backend import SparseSearch

_PAIRS_PER_CHUNK = 250_000  # take some milliseconds, after which a stop is noticed
# A sample has about two pairs for each node, within these limits, so that it takes less time than the list.
_SAMPLED_ROWS, _MIN_SAMPLED_COLUMNS, _MAX_SAMPLED_COLUMNS = 48, 32, 512
# Up to this many pairs of nodes, looking at all of them is as quick as building and asking a k-d tree.
_MAX_PAIRS_WITHOUT_TREE = 20_000
# Without coordinates, all pairs are looked at if that takes at most this share of the time that is left.
_SECONDS_PER_PAIR, _SECONDS_PER_SCREENED_PAIR, _SCAN_TIME_SHARE = 4e-8, 1.5e-8, 0.25
# A k-d tree is asked for `_FIRST_NEIGHBOURS`, and for `_MORE_NEIGHBOURS` times as many while all are near.
_FIRST_NEIGHBOURS, _MORE_NEIGHBOURS = 16, 4
# A query has one radius, so rows are grouped by theirs. A smaller group does not repay the call.
_MAX_RADIUS_GROUPS, _MIN_GROUP_ROWS = 8, 400
_MIN_ROWS_PER_THREAD = 1000  # of a query; fewer take less time than starting a thread


class CandidateList(NamedTuple):
    """Holds pairs of nodes with their gains, each once and in any order, and what the rest could gain."""

    rows: Ints
    columns: Ints
    gain: Floats
    left_out: Floats  # by source node


class ArcGains(NamedTuple):
    """Holds, for each node of one graph, bounds on what its arcs gain on any arcs of the other graph."""

    total: Floats
    greatest: Floats


@kernel
def _fill_potentials(
    problem: SparseProblem,
    at_row: ArcGains,
    at_column: ArcGains,
    rows: Ints,
    columns: IntMatrix,
    gain: FloatMatrix,
    potential: FloatMatrix,
) -> None:
    """Compute the gain and the potential of each row with each of its columns. A column of -1 has none."""
    for a in range(len(rows)):
        i = U(rows[a])
        for b in range(columns.shape[1]):
            potential[a, b] = 0.0
            if columns[a, b] >= 0:
                k = U(columns[a, b])
                arcs = min(degree(problem.source, i), degree(problem.target, k))
                edges = arcs * min(at_row.greatest[i], at_column.greatest[k])
                gain[a, b] = node_gain(problem, i, k)
                potential[a, b] = gain[a, b] + min(edges, at_row.total[i], at_column.total[k])


def _arc_gains(graph: SparseAdjacency, by_kind: Floats) -> ArcGains:
    tails, by_arc, greatest = arc_tails(graph.start), by_kind[graph.kind], np.zeros(len(graph.label))
    np.maximum.at(greatest, tails, by_arc)
    return ArcGains(np.bincount(tails, by_arc, len(greatest)).astype(float), greatest)


class CandidateFinder:
    """Finds the candidates of a search's pair. `problem` gives gains that are no lower than the true ones.

    With `partners`, costs in bulk screen the pairs wherever all of them are looked at.
    """

    def __init__(
        self, search: SparseSearch, problem: SparseProblem, partners: PartnerFinder | None = None
    ) -> None:
        self._search, self._problem, self._partners = search, problem, partners
        source, target, removals = problem.source, problem.target, search.pair.removals
        by_kind = greatest_edge_gains(search)
        self._at_row, self._at_column = _arc_gains(source, by_kind[0]), _arc_gains(target, by_kind[1])
        # By row: a pair's potential is at most this, less the cost of substituting its nodes.
        self._max_potential = removals[source.first_label + source.label]
        self._max_potential += removals[target.first_label + target.label].max()
        self._max_potential += np.minimum(self._at_row.total, self._at_column.total.max())

    def sample(self) -> tuple[float, float]:
        """Estimate the share of all pairs that are candidates, and how many variables and links each adds."""
        (n, m), random = self._search.shape, np.random.default_rng(0)
        rows = random.integers(n, size=min(n, _SAMPLED_ROWS))
        per_row = min(m, max(2 * (n + m) // len(rows), _MIN_SAMPLED_COLUMNS), _MAX_SAMPLED_COLUMNS)
        columns = random.integers(m, size=(len(rows), per_row))
        is_candidate = self._potentials(rows, columns)[1] > 0
        at_row, at_column = (
            len(graph.kind) / len(graph.label) for graph in (self._problem.source, self._problem.target)
        )
        # A few hits among so many pairs say little, so the estimate is low by twice their standard deviation.
        hits = int(is_candidate.sum())
        share = max(0.0, hits - 2 * hits**0.5) / is_candidate.size
        return share, 1 + at_row + at_column + at_row * at_column / 2

    @property
    def has_coordinates(self) -> bool:
        """Return whether the nodes lie in a space of few dimensions, so that the nearest are the best."""
        return self._points is not None and self._points.has_coordinates

    @cached_property
    def _points(self) -> NodePoints | None:
        max_potential = self._max_potential
        if not max_potential.any():
            return None
        return node_points(self._search.pair, float(max_potential.mean()), float(max_potential.max()))

    def find(self, per_row: int) -> CandidateList | None:
        """Return at most `per_row` candidates of each row, or None if that is too slow or was stopped."""
        search, (n, m) = self._search, self._search.shape
        left_out = np.zeros(n)
        seconds = n * m * (_SECONDS_PER_SCREENED_PAIR if self._partners else _SECONDS_PER_PAIR)
        can_scan = seconds < _SCAN_TIME_SHARE * search.seconds_left
        # A tree's bound on the pairs that it leaves out is weaker than their potentials, so with a `mismatch`
        # or in many dimensions it is the last resort.
        suits_tree = self.has_coordinates and not search.pair.costs.node.rule.mismatch
        if can_scan and not (suits_tree and n * m > _MAX_PAIRS_WITHOUT_TREE):
            chunks = self._from_all_pairs(per_row, left_out)
        elif self._points is not None:
            chunks = self._from_tree(self._points, per_row, left_out)
        else:
            return None
        found = []
        for chunk in chunks:
            found.append(chunk)
            if search.should_stop:
                break
        if search.should_stop:
            return None
        rows, columns, gain = map(np.concatenate, zip(*found, strict=True))
        return CandidateList(rows, columns, gain, left_out)

    def _potentials(self, rows: Longs, columns: Longs) -> tuple[FloatMatrix, FloatMatrix]:
        gain, potential = np.empty(columns.shape), np.empty(columns.shape)
        nodes = rows.astype(np.int32), np.ascontiguousarray(columns, np.int32)
        _fill_potentials(self._problem, self._at_row, self._at_column, *nodes, gain, potential)
        return gain, potential

    def _best_of(
        self, rows: Longs, columns: Longs, per_row: int, left_out: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """Return the candidates among each row's columns, and raise `left_out` for those that do not fit."""
        gain, potential = self._potentials(rows, columns)
        if columns.shape[1] > per_row:
            next_best = -np.partition(-potential, per_row, axis=1)[:, per_row]
            left_out[rows] = np.maximum(left_out[rows], next_best)
        a, b = np.nonzero(potential > left_out[rows, None])
        return rows[a].astype(np.int32), columns[a, b].astype(np.int32), gain[a, b]

    def _from_all_pairs(self, per_row: int, left_out: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the candidates among all pairs of nodes, a chunk of rows at a time."""
        n, m = self._search.shape
        if self._partners:
            yield from self._from_blocks(self._partners, per_row, left_out)
            return
        for rows in _chunks(np.arange(n), m):
            yield self._best_of(rows, np.broadcast_to(np.arange(m), (len(rows), m)), per_row, left_out)

    def _from_blocks(
        self, partners: PartnerFinder, per_row: int, left_out: Floats
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the candidates among each row's best partners, by values that are at least the potentials."""
        n, m = self._search.shape
        whole = no_half_gains(n, m)._replace(row_most=self._at_row.total, column_most=self._at_column.total)
        for block in partners.blocks:
            if found := partners.find(block, per_row + 1, whole, np.zeros(m), np.zeros(n)):
                left_out[found.rows] = found.value[:, -1]
                yield self._best_of(
                    found.rows.astype(np.int64), found.columns[:, :-1].astype(np.int64), per_row, left_out
                )

    def _from_tree(
        self, points: NodePoints, per_row: int, left_out: Floats
    ) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield the candidates among each row's nearest columns, and the anchors wherever they lie."""
        from scipy.spatial import KDTree

        pair, m, max_potential = self._search.pair, self._search.shape[1], self._max_potential
        if mismatch := pair.costs.node.rule.mismatch:  # its pairs cost the same at any distance
            left_out[:] = (max_potential - mismatch.cost).clip(0)
        tree = KDTree(points.target, balanced_tree=False, compact_nodes=False)
        radius = points.radius_of(max_potential - left_out)
        by_radius = np.argsort(radius, kind="stable")
        if pair.anchors:
            anchored, partners = np.array(pair.anchors, np.int64).T
            left_out[anchored] = 0
            yield self._best_of(anchored, partners[:, None], per_row, left_out)
            by_radius = by_radius[~np.isin(by_radius, anchored)]
        groups = min(1 + len(by_radius) // _MIN_GROUP_ROWS, _MAX_RADIUS_GROUPS)
        for group in np.array_split(by_radius, groups):
            waiting, count = points.along_first_axis(group), min(_FIRST_NEIGHBOURS, per_row)
            while len(waiting):
                crowded = []
                for rows in _chunks(waiting, count):
                    distance, columns = tree.query(
                        points.source[rows],
                        count + 1,
                        distance_upper_bound=radius[rows].max(),
                        workers=min(self._search.threads, 1 + len(rows) // _MIN_ROWS_PER_THREAD),
                    )
                    # No column that the query did not return is nearer than its last.
                    beyond = max_potential[rows] - points.cost_at(distance[:, -1])
                    is_done = (beyond <= left_out[rows]) | (count == per_row)
                    crowded.append(rows[~is_done])
                    columns[(distance > radius[rows, None]) | (columns == m)] = -1
                    rows, columns = rows[is_done], columns[is_done, :-1]
                    left_out[rows] = np.maximum(left_out[rows], beyond[is_done])
                    yield self._best_of(rows, columns, per_row, left_out)
                waiting, count = np.concatenate(crowded), min(_MORE_NEIGHBOURS * count, per_row)


def _chunks(rows: Longs, width: int) -> Iterator[Longs]:
    size = max(1, _PAIRS_PER_CHUNK // width)
    return (rows[first : first + size] for first in range(0, len(rows), size))

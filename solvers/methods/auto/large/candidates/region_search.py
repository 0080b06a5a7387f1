"""Solves one region by the dense search, on the pairs that reduced-cost fixing leaves."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Bools, Ints, Longs
from solvers.methods.auto.large.candidates.decomposition import Region
from solvers.methods.auto.local.improver import Improver
from solvers.methods.auto.proof.explorer import Explorer, SharedTree
from solvers.methods.auto.proof.frontier import Frontier, Subtree
from solvers.model.gains import mark_forbidden_gains
from solvers.model.problem import Adjacency, Problem, Removal
from solvers.model.tolerance import rounding_error_of, search_tolerance
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules

_MAX_TABLE_ENTRIES = 6_000_000  # by pairs of arcs or of columns, on each thread
_WORK_PER_REGION, _WORK_PER_SUBTREE = 1e6, 120  # the second for each variable and link of the root


class RegionResult(NamedTuple):
    """Holds the best map that was found for a region, and a bound on all of its maps."""

    matched: Ints  # by row of the region: its column, or -1
    gain: float
    bound: float
    is_solved: bool
    work: float  # in the `MoveSelector`'s units


class _RegionSearch(Search):
    """Searches one region as a dense problem on one thread, and also ends when the outer search does."""

    def __init__(self, problem: Problem, outer: Search) -> None:
        self._outer = outer
        super().__init__(problem, _no_removal, StoppingRules(outer.seconds_left), 1, outer.seed)

    @property
    def should_stop(self) -> bool:
        if self._outer.should_stop:
            self.stop()
        return super().should_stop


def _no_removal() -> Removal:
    raise TypeError("a region has gains alone, and no costs of removal")


def search_region(
    region: Region, matched: Ints, unit: float, tolerance: float, max_subtrees: float, outer: Search
) -> RegionResult:
    """Search the region from a map of all rows, until no map can gain `tolerance` more than the best."""
    gain, start = region.gain_of(matched), matched[region.rows]
    allowance = region.bound - gain
    if allowance <= tolerance or outer.should_stop:
        return RegionResult(start, gain, region.bound, allowance <= tolerance, 0)
    # Fix by reduced cost: a map with a pair or an edge pair that is dropped here gains less than `gain`.
    used = matched[region.row] == region.column
    keep_x = used | (region.slack <= allowance)
    keep_z = region.surplus + region.slack[region.near] + region.slack[region.far] <= allowance
    keep_z = (keep_z | (used[region.near] & used[region.far])) & keep_x[region.near] & keep_x[region.far]
    columns = np.unique(region.column[keep_x])
    problem = _dense_problem(region, columns, keep_x, keep_z, tolerance)
    if problem is None:
        return RegionResult(start, gain, region.bound, False, _WORK_PER_REGION)
    search, image = _RegionSearch(problem, outer), np.full(len(start), -1, np.int32)
    image[region.rows.searchsorted(region.row[used])] = columns.searchsorted(region.column[used])
    search.offer_map(image)
    search.offer_bound(region.bound)
    work = 0.0 if search.should_stop else _branch_and_bound(search, unit, max_subtrees)
    best = np.append(columns, -1)[search.best_image()].astype(np.int32)
    is_solved = search.bound <= search.gain_cutoff + 2 * problem.rounding_error
    return RegionResult(best, search.best_gain, min(search.bound, region.bound), is_solved, work)


def _branch_and_bound(search: Search, unit: float, max_subtrees: float) -> float:
    """Expand up to `max_subtrees` subtrees, and return the work."""
    tree = SharedTree(search.problem, search, unit)
    root, explorer = tree.bounder.root, Explorer(tree, Improver(search.problem, search, unit, 0))
    explorer.explore(Frontier(1, [Subtree(search.bound, ())]), 0, max_subtrees)
    return _WORK_PER_REGION + _WORK_PER_SUBTREE * explorer.nodes * (len(root.x) + len(root.y) + len(root.z))


def _dense_problem(
    region: Region, columns: Longs, keep_x: Bools, keep_z: Bools, tolerance: float
) -> Problem | None:
    """Return the dense problem of the kept variables, or None if its tables are too large.

    The border has changed the gains of single edge pairs, so each arc is a kind of its own.
    """
    n, m = len(region.rows), len(columns)
    if not 0 < max(n, m) * m <= _MAX_TABLE_ENTRIES:
        return None
    row, column = region.rows.searchsorted(region.row), columns.searchsorted(region.column)
    near, far = region.near[keep_z], region.far[keep_z]
    source, target = _adjacency(n, row[near], row[far]), _adjacency(m, column[near], column[far])
    if len(source.kind) * len(target.kind) > _MAX_TABLE_ENTRIES:
        return None
    node_gain, edge_gain = np.full((n, m), -np.inf), np.zeros((len(source.kind) + 1, len(target.kind) + 1))
    node_gain[row[keep_x], column[keep_x]] = region.gain[keep_x]
    for a, b in ((near, far), (far, near)):
        kinds = source.kind_at[row[a], row[b]], target.kind_at[column[a], column[b]]
        edge_gain[kinds] = region.edge_gain[keep_z]
    scale = region.bound + n * float(np.abs(region.gain[keep_x]).max())
    forbidden = mark_forbidden_gains(node_gain.ravel(), edge_gain.ravel(), source.start, scale)
    error = rounding_error_of(scale, n + m + len(source.kind))
    problem = Problem(source, target, node_gain, edge_gain, 0.0, forbidden, 0.0, 0.0, error)
    # A search's tolerance is a share of the base cost less the gain, which this base cost makes `tolerance`.
    return problem._replace(base_cost=region.bound + tolerance / search_tolerance(problem))


def _adjacency(nodes: int, tails: Longs, heads: Longs) -> Adjacency:
    """Return the graph with these edges, which may repeat. Its arcs have the kinds 1, 2, and so on."""
    tails, heads = np.divmod(np.unique(np.append(tails * nodes + heads, heads * nodes + tails)), nodes)
    kind, kind_at = np.arange(1, len(tails) + 1, dtype=np.int32), np.zeros((nodes, nodes), np.int32)
    kind_at[tails, heads] = kind
    start = tails.searchsorted(np.arange(nodes + 1)).astype(np.int32)
    return Adjacency(start, heads.astype(np.int32), kind, kind_at)

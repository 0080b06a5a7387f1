"""Keeps the rows that need a region and how they depend on each other, and divides them into regions.

Two rows are *coupled* if an edge joins them, or if they are rivals for a column. A region is a connected set
of rows. One that is too large is cut where its couplings are weak, which is where the iterate is nearly
integral.
"""

import numpy as np

from solvers.kernels.arrays import Bools, Floats, Ints
from solvers.kernels.jit import kernel
from solvers.kernels.union_find import find_root
from solvers.methods.auto.large.candidates.decomposition import OUTSIDE
from solvers.methods.auto.large.candidates.program import CandidateProgram
from solvers.model.numbering import arc_tails

_IN_USE = 0.02  # a variable of the iterate that is below this counts as 0
_LEAST_WEIGHT = 0.01  # added to each coupling, so that those with no weight still join clusters
_CLUSTER_GROWTH = 1.5  # by which the size limit rises from one round of merging to the next
_NOISE = 0.3  # the standard deviation of the logarithm of a random factor on each weight, to vary the cuts


@kernel(allocates=True)
def _join(tails: Ints, heads: Ints, size: Ints, max_size: int) -> Ints:
    """Join the ends of each edge in turn, unless their sizes add up to too much. Return each node's root.

    `size` is kept up to date for the roots.
    """
    parent = np.empty(len(size), np.int32)
    for node in range(len(size)):
        parent[node] = node
    for at in range(len(tails)):
        a, b = find_root(parent, tails[at]), find_root(parent, heads[at])
        if a != b and size[a] + size[b] <= max_size:
            parent[b] = a
            size[a] += size[b]
    for node in range(len(size)):
        parent[node] = find_root(parent, node)
    return parent


def _clusters(tails: Ints, heads: Ints, weights: Floats, nodes: int, max_size: int) -> Ints:
    """Return each node's cluster, by merging those with the most weight between them for their sizes."""
    cluster, size, limit = np.arange(nodes, dtype=np.int32), np.ones(nodes, np.int32), 1
    while limit < max_size:
        limit = min(max_size, int(_CLUSTER_GROWTH * limit) + 1)
        a, b = cluster[tails].astype(np.int64), cluster[heads]
        keys, between = np.unique((a * nodes + b)[a < b], return_inverse=True)
        total = np.bincount(between, weights[a < b], len(keys))
        first, second = (ends.astype(np.int32) for ends in np.divmod(keys, nodes))
        order = np.argsort(-total / np.minimum(size[first], size[second]), kind="stable")
        cluster = _join(first[order], second[order], size, limit)[cluster]
    return cluster


class Couplings:
    """Holds the couplings of a program's rows, each in both directions, and which rows need a region.

    `claimant` is that of the dual values, and `matched` has each row's column in the best map.
    """

    def __init__(self, program: CandidateProgram, claimant: Ints, matched: Ints) -> None:
        lp, self._claimant = program.lp, claimant
        self.is_chosen = np.zeros(len(matched), bool)
        doubt = 1 - np.maximum.reduceat(lp.x, lp.row_start[:-1])[:-1].clip(0, 1)
        self._tails, self._heads = arc_tails(program.source.start), program.source.neighbor
        self._weights = np.minimum(doubt[self._tails], doubt[self._heads]).astype(float)
        used = np.flatnonzero(lp.real & (lp.x > _IN_USE))
        x = lp.x[used].clip(0, 1).astype(float)
        self.add_rivals(lp.row[used].astype(np.int32), lp.column[used].astype(np.int32), matched, x * (1 - x))

    def add_rivals(self, rows: Ints, columns: Ints, matched: Ints, weight: Floats | float) -> None:
        """Couple the row of each pair to its column's holder, its claimant, and another row that wants it."""
        holder, wanted_by = self._claimant.copy(), self._claimant.copy()
        holder[matched[matched >= 0]], wanted_by[columns] = np.flatnonzero(matched >= 0), rows
        for rival in (holder[columns], self._claimant[columns], wanted_by[columns]):
            differs = (rival >= 0) & (rival != rows)
            weights = np.broadcast_to(weight, len(rows))[differs]
            self._tails = np.concatenate([self._tails, rows[differs], rival[differs]])
            self._heads = np.concatenate([self._heads, rival[differs], rows[differs]])
            self._weights = np.concatenate([self._weights, weights, weights])

    def choose(self, around: Bools, hops: int) -> None:
        """Choose the marked rows, and those within so many couplings of them. `around` is overwritten."""
        for _ in range(hops):
            around[self._heads[around[self._tails]]] = True
        self.is_chosen |= around

    def regions(self, max_rows: int, seed: int) -> tuple[Ints, bool]:
        """Return each row's region, and whether any coupling between chosen rows had to be cut."""
        inside = np.flatnonzero(self.is_chosen[self._tails] & self.is_chosen[self._heads])
        tails, heads, rows = self._tails[inside], self._heads[inside], len(self.is_chosen)
        size = np.ones(rows, np.int32)
        roots = _join(tails, heads, size, rows)
        too_large = size[roots] > max_rows
        if too_large.any():
            cut, noise = too_large[tails], np.random.default_rng(seed).lognormal(0, _NOISE, rows)
            weights = (self._weights[inside] + _LEAST_WEIGHT) * noise[tails] * noise[heads]
            roots[too_large] = _clusters(tails[cut], heads[cut], weights[cut], rows, max_rows)[too_large]
        region = np.full(rows, OUTSIDE, np.int32)
        region[self.is_chosen] = np.unique(roots[self.is_chosen], return_inverse=True)[1]
        return region, bool(too_large.any())

"""Soft matching, for networks so noisy that no colour survives (after FUGAL: Bommakanti et al., 2024).

From the flat matrix, Frank-Wolfe steps move towards a Sinkhorn plan of the gradient. Nodes of like degree
and clustering attract each other, and a push towards whole numbers rises from round to round.
"""

from typing import Any

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, SingleMatrix, Singles, U
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.subgraphs import Subgraph, gain_table, induced_subgraph
from solvers.model.numbering import arc_tails
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree, kind_between
from solvers.search.incumbent import Incumbent, should_stop

F = np.float32
_MAX_NODES = 1_200  # of each graph; a larger one takes part with its best connected
_STEPS, _BALANCINGS = 8, 6
_SAMPLED_KINDS, _MAX_RANK = 64, 4
_BLOCK = 16
_MAX_CORNERS = 24  # neighbours that are tried for triangles


@kernel(allocates=True, fastmath=True)
def _add_product(piece: Subgraph, weight: Singles, matrix: SingleMatrix, total: SingleMatrix) -> None:
    """Add the transpose of `matrix` times the piece's adjacency matrix, with weights by kind."""
    width = matrix.shape[1]
    block = np.empty((_BLOCK, width), F)
    for first in range(0, len(piece.nodes), _BLOCK):
        count = min(_BLOCK, len(piece.nodes) - first)
        for at in range(count):
            row = block[at]
            for k in range(width):
                row[k] = 0
            for arc in range(piece.start[first + at], piece.start[first + at + 1]):
                far, share = matrix[U(piece.neighbor[arc])], weight[U(piece.kind[arc])]
                for k in range(width if share else 0):
                    row[k] += share * far[k]
        for k in range(width):
            for at in range(count):
                total[k, U(first + at)] += block[at, k]


@kernel(allocates=True, fastmath=True)
def _step_towards_plan(kernel_matrix: SingleMatrix, price: Singles, step: float, point: SingleMatrix) -> None:
    """Scale rows and columns until they hold a matching, and note the columns' scales in `price`."""
    rows, columns = point.shape
    by_row, by_column, total = np.empty(rows, F), np.empty(columns, F), np.empty(columns, F)
    for k in range(columns):
        by_column[k] = 1
    row_mass, column_mass = F(min(1, columns / rows)), F(min(1, rows / columns))
    for _ in range(_BALANCINGS):
        for k in range(columns):
            total[k] = 1e-12
        for i in range(rows):
            row, mass = kernel_matrix[i], F(1e-30)
            for k in range(columns):
                mass += row[k] * by_column[k]
            by_row[i] = scale = row_mass / mass
            for k in range(columns):
                total[k] += row[k] * scale
        for k in range(columns):
            by_column[k] = min(column_mass / total[k], F(1e12))
    for i in range(rows):
        row, old, scale = kernel_matrix[i], point[i], F(step) * by_row[i]
        for k in range(columns):
            old[k] = max(F(1 - step) * old[k] + scale * row[k] * by_column[k], F(1e-12))
    for k in range(columns):
        price[k] -= np.log(by_column[k])


@kernel
def _fill_clustering(side: SparseAdjacency, clustering: Floats) -> None:
    for node in range(len(clustering)):
        first, end = side.start[node], side.start[node + 1]
        closed = corners = 0
        for arc in range(first, end, 1 + degree(side, node) // _MAX_CORNERS):
            corners += end - first - 1
            for other in range(first, end):
                closed += kind_between(side, side.neighbor[arc], side.neighbor[other]) >= 0
        clustering[node] = closed / max(corners, 1)


def _features(side: SparseAdjacency, strength: Floats) -> FloatMatrix:
    """Degree and clustering, and their means over the neighbours. An arc counts by its `strength`."""
    nodes, tails = len(side.label), arc_tails(side.start)
    own: list[Any] = [np.bincount(tails, strength[side.kind], nodes), np.empty(nodes)]
    _fill_clustering(side, own[1])
    arcs = np.diff(side.start).clip(1)
    return np.stack(own + [np.bincount(tails, each[side.neighbor], nodes) / arcs for each in own], axis=1)


def _core(side: SparseAdjacency) -> Subgraph:
    return induced_subgraph(side, np.sort(np.argsort(-np.diff(side.start), kind="stable")[:_MAX_NODES]))


class SoftMatching:
    """`is_ready` unless it was stopped, or a graph's core has no edges."""

    def __init__(self, problem: SparseProblem, incumbent: Incumbent, unit: float) -> None:
        self._problem, self._incumbent = problem, incumbent
        self._pieces = source, target = _core(problem.source), _core(problem.target)
        self.is_ready, self.cells = False, len(source.nodes) * len(target.nodes)
        if not (len(source.kind) and len(target.kind)):
            return
        # Edge gains as a sum of a few products (Nystrom's method), which makes the gradient as many.
        rows, columns = (
            piece.kinds[piece.kind[np.linspace(0, len(piece.kind) - 1, _SAMPLED_KINDS).astype(int)]]
            for piece in self._pieces
        )
        all_rows, all_columns = (np.arange(side.kind.max() + 1, dtype=np.int32) for side in problem[:2])
        left = gain_table(problem, False, all_rows, columns, incumbent)
        right = gain_table(problem, False, rows, all_columns, incumbent)
        node_gain = gain_table(problem, True, source.nodes, target.nodes, incumbent)
        if left is None or right is None or node_gain is None or not left[rows].any():
            return
        u, spectrum, v = np.linalg.svd(left[rows])
        rank = min(_MAX_RANK, int((spectrum > 0.08 * spectrum[0]).sum()))
        scale = np.sqrt(spectrum[:rank] * unit / 2)
        weights = v[:rank] @ left.T / scale[:, None], u[:, :rank].T @ right / scale[:, None]
        self._weights = [
            each[:, piece.kinds].astype(F, order="C")
            for each, piece in zip(weights, self._pieces, strict=True)
        ]
        self._node_gain = (2 / unit * (node_gain - max(0, node_gain.max()))).clip(-1e4).astype(F)
        own = _features(problem.source, left.max(axis=1) / unit)[source.nodes].astype(F)
        other = _features(problem.target, right.max(axis=0) / unit)[target.nodes].astype(F)
        self._apart = np.sqrt(sum(np.subtract.outer(a, b) ** 2 for a, b in zip(own.T, other.T, strict=True)))
        self.is_ready = True

    def match(self, attraction: float, rounds: int) -> Ints:
        """The pairs that it ends sure of."""
        (source, target), shape = self._pieces, self._apart.shape
        linear = self._node_gain - F(attraction) * self._apart
        point, price = np.full(shape, 1 / max(shape), F), np.zeros(shape[1], F)
        slope, half = np.empty(shape, F), np.empty(shape[::-1], F)
        for step in range(rounds * _STEPS):
            if should_stop_now(self._incumbent):
                break
            np.multiply(point, F(step // _STEPS * 14 / rounds), out=slope)
            slope += linear
            for own, other in zip(*self._weights, strict=True):
                half.fill(0)
                _add_product(source, own, point, half)
                _add_product(target, other, half, slope)
            slope -= price
            slope -= slope.max(axis=1, keepdims=True)
            np.exp(np.maximum(slope, F(-40), out=slope), out=slope)
            _step_towards_plan(slope, price, 2 / (3 + step % _STEPS), point)
        choice = point.argmax(axis=1)
        is_mutual = point.argmax(axis=0)[choice] == np.arange(len(choice))
        image = np.full(len(self._problem.source.label), -1, np.int32)
        image[source.nodes[is_mutual]] = target.nodes[choice[is_mutual]]
        return image


@kernel
def should_stop_now(incumbent: Incumbent) -> bool:
    return should_stop(incumbent)

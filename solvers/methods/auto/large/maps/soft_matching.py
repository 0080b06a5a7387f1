"""Matches networks so noisy that no colour survives, by a relaxation (after FUGAL: Bommakanti et al., 2024).

From the uniform matrix, Frank-Wolfe steps move towards a Sinkhorn plan of the gradient. Nodes of like degree
and clustering attract each other, and a reward for entries near 0 or 1 rises from round to round. Graduated
assignment takes the same steps with neither, at a falling temperature.
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, SingleMatrix, Singles, U
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.subgraphs import Subgraph, edge_gain_table, induced_subgraph, node_gain_table
from solvers.model.numbering import arc_tails
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree, kind_between
from solvers.search.incumbent import Incumbent, should_stop

F = np.float32
# Each step passes over all pairs of nodes, so a graph takes part only with its core: this many nodes of the
# highest degrees. The next three also trade time against accuracy.
_MAX_NODES = 1_200
_STEPS_PER_ROUND, _SINKHORN_ITERATIONS = 8, 6
_SAMPLED_NEIGHBOURS = 24  # about so many of a node's neighbours are tried for triangles
# Edge gains are approximated from a sample of kinds, by their largest singular values down to this fraction.
_SAMPLED_KINDS, _MAX_RANK, _MIN_SINGULAR_FRACTION = 64, 4, 0.08
_FINAL_INTEGRALITY_REWARD = 14  # in half edge gains, like the whole gradient
# Graduated assignment cools to an eighth in its steps, which are damped so that the plans do not swing.
_GRADUATED_STEPS, _COOLING_PER_STEP, _GRADUATED_STEP_SIZE = 40, 1.055, 0.7
_AVOIDANCE = 0.5  # in temperatures: enough to tip the balance between two ways that are nearly as good
# These keep float32 finite, and away from subnormal numbers, which are slow.
_MIN_NODE_GAIN, _MIN_EXPONENT = -1e4, -40
_BLOCK_ROWS = 16  # are transposed together, so that each write fills a cache line


@kernel(allocates=True, fastmath=True)
def _add_product(graph: Subgraph, weight: Singles, matrix: SingleMatrix, total: SingleMatrix) -> None:
    """Add the transpose of `A @ matrix` to `total`. `A` is the adjacency matrix, with a `weight` by kind."""
    width = matrix.shape[1]
    block = np.empty((_BLOCK_ROWS, width), F)
    for first in range(0, len(graph.nodes), _BLOCK_ROWS):
        count = min(_BLOCK_ROWS, len(graph.nodes) - first)
        for at in range(count):
            row = block[at]
            for k in range(width):
                row[k] = 0
            for arc in range(graph.start[first + at], graph.start[first + at + 1]):
                far, factor = matrix[U(graph.neighbor[arc])], weight[U(graph.kind[arc])]
                if factor:
                    for k in range(width):
                        row[k] += factor * far[k]
        for k in range(width):
            for at in range(count):
                total[k, U(first + at)] += block[at, k]


@kernel(allocates=True, fastmath=True)
def _step_towards_plan(affinity: SingleMatrix, dual: Singles, step: float, point: SingleMatrix) -> None:
    """Scale `affinity` to a fractional matching by Sinkhorn's method, and move `point` by `step` towards it.

    The logarithms of the columns' scales go into `dual`, from which the next step starts.
    """
    rows, columns = point.shape
    by_row, by_column, total = np.empty(rows, F), np.empty(columns, F), np.empty(columns, F)
    for k in range(columns):
        by_column[k] = 1
    row_mass, column_mass = F(min(1, columns / rows)), F(min(1, rows / columns))
    for _ in range(_SINKHORN_ITERATIONS):
        for k in range(columns):
            total[k] = 1e-12
        for i in range(rows):
            row, mass = affinity[i], F(1e-30)
            for k in range(columns):
                mass += row[k] * by_column[k]
            by_row[i] = scale = row_mass / mass
            for k in range(columns):
                total[k] += row[k] * scale
        for k in range(columns):
            by_column[k] = min(column_mass / total[k], F(1e12))
    for i in range(rows):
        row, old, scale = affinity[i], point[i], F(step) * by_row[i]
        for k in range(columns):
            old[k] = max(F(1 - step) * old[k] + scale * row[k] * by_column[k], F(1e-12))
    for k in range(columns):
        dual[k] -= np.log(by_column[k])


@kernel
def _fill_clustering(graph: SparseAdjacency, clustering: Floats) -> None:
    """Estimate each node's clustering coefficient: the fraction of pairs of its neighbours with an edge."""
    for node in range(len(clustering)):
        first, end = graph.start[node], graph.start[node + 1]
        closed = pairs = 0
        for arc in range(first, end, 1 + degree(graph, node) // _SAMPLED_NEIGHBOURS):
            pairs += end - first - 1
            for other in range(first, end):
                closed += kind_between(graph, graph.neighbor[arc], graph.neighbor[other]) >= 0
        clustering[node] = closed / max(pairs, 1)


@kernel
def _has_stopped(incumbent: Incumbent) -> bool:
    """Return `should_stop`, which Python cannot call itself."""
    return should_stop(incumbent)


def _step_along(gradient: SingleMatrix, dual: Singles, step: float, point: SingleMatrix) -> None:
    """Move `point` by `step` towards the Sinkhorn plan of `gradient`, which is overwritten."""
    gradient -= dual
    gradient -= gradient.max(axis=1, keepdims=True)
    affinity = np.exp(np.maximum(gradient, F(_MIN_EXPONENT), out=gradient), out=gradient)
    _step_towards_plan(affinity, dual, step, point)


def _features(graph: SparseAdjacency, weight: Floats) -> FloatMatrix:
    """Return each node's degree (with a `weight` by kind) and clustering, and their means around it."""
    nodes, tails = len(graph.label), arc_tails(graph.start)
    degrees, clustering = np.bincount(tails, weight[graph.kind], nodes), np.empty(nodes)
    _fill_clustering(graph, clustering)
    arcs = np.diff(graph.start).clip(1)
    means = [np.bincount(tails, each[graph.neighbor], nodes) / arcs for each in (degrees, clustering)]
    return np.stack([degrees, clustering, *means], axis=1)


def _core(graph: SparseAdjacency) -> Subgraph:
    return induced_subgraph(graph, np.sort(np.argsort(-np.diff(graph.start), kind="stable")[:_MAX_NODES]))


def _sampled_kinds(graph: Subgraph) -> Ints:
    """Return the kinds of evenly spaced arcs, in the whole graph's numbers."""
    return graph.kinds[graph.kind[np.linspace(0, len(graph.kind) - 1, _SAMPLED_KINDS).astype(int)]]


class SoftMatching:
    """Holds the tables for matching the cores of two graphs. `unit` is a typical edge gain.

    `is_ready` is false if the search stopped first, or if the cores have no edges that gain anything.
    """

    def __init__(self, problem: SparseProblem, incumbent: Incumbent, unit: float) -> None:
        self._problem, self._incumbent = problem, incumbent
        self._source, self._target = source, target = _core(problem.source), _core(problem.target)
        self.is_ready, self.node_pairs = False, len(source.nodes) * len(target.nodes)
        if not (len(source.kind) and len(target.kind)):
            return
        # Nystrom's method writes the edge gains as a sum of a few products of a weight for each graph's kind.
        # The gradient is then a sum of as many products of sparse matrices.
        rows, columns = _sampled_kinds(source), _sampled_kinds(target)
        all_rows = np.arange(problem.source.kind.max() + 1, dtype=np.int32)
        all_columns = np.arange(problem.target.kind.max() + 1, dtype=np.int32)
        left = edge_gain_table(problem, all_rows, columns, incumbent)
        right = edge_gain_table(problem, rows, all_columns, incumbent)
        node_gain = node_gain_table(problem, source.nodes, target.nodes, incumbent)
        if left is None or right is None or node_gain is None or not left[rows].any():
            return
        u, singular, v = np.linalg.svd(left[rows])
        rank = min(_MAX_RANK, int((singular > _MIN_SINGULAR_FRACTION * singular[0]).sum()))
        scale = np.sqrt(singular[:rank] * unit / 2)[:, None]
        self._source_weights = (v[:rank] @ left.T / scale)[:, source.kinds].astype(F, order="C")
        self._target_weights = (u[:, :rank].T @ right / scale)[:, target.kinds].astype(F, order="C")
        self._node_gain = (2 / unit * (node_gain - max(0, node_gain.max()))).clip(_MIN_NODE_GAIN).astype(F)
        own = _features(problem.source, left.max(axis=1) / unit)[source.nodes].astype(F)
        other = _features(problem.target, right.max(axis=0) / unit)[target.nodes].astype(F)
        squares = (np.subtract.outer(a, b) ** 2 for a, b in zip(own.T, other.T, strict=True))
        self._feature_distance = np.sqrt(sum(squares))
        self.is_ready = True

    def match(self, attraction: float, rounds: int) -> Ints:
        """Return the partial map of the pairs that end as the greatest entry of both their row and column.

        `attraction` is the weight of the distance between two nodes' features.
        """
        linear = self._node_gain - F(attraction) * self._feature_distance
        point, dual = self._start()
        for step in range(rounds * _STEPS_PER_ROUND):
            if _has_stopped(self._incumbent):
                break
            rounds_done, step_in_round = divmod(step, _STEPS_PER_ROUND)
            gradient = point * F(rounds_done * _FINAL_INTEGRALITY_REWARD / rounds)
            gradient += linear
            self._add_edge_gradient(point, gradient)
            _step_along(gradient, dual, 2 / (3 + step_in_round), point)  # Frank-Wolfe's usual steps
        return self._rounded(point)

    def graduate(self, hot: float, avoided: Ints | None = None) -> Ints:
        """Return a partial map as `match` does, by graduated assignment (Gold and Rangarajan, 1996).

        The plans start at the temperature `hot`, in half edge gains, and cool slowly. So all nodes settle on
        the same one of several ways to match nearly symmetric graphs, where `match` mixes them by regions.
        While the run is hot, the pairs of the map `avoided` gain less, which leads it to another way.
        """
        point, dual = self._start()
        is_avoided = (
            None if avoided is None else np.equal.outer(avoided[self._source.nodes], self._target.nodes)
        )
        for step in range(_GRADUATED_STEPS):
            if _has_stopped(self._incumbent):
                break
            gradient = self._node_gain.copy()
            self._add_edge_gradient(point, gradient)
            gradient *= F(_COOLING_PER_STEP**step / hot)
            if is_avoided is not None and step < _GRADUATED_STEPS / 2:
                gradient[is_avoided] -= F(_AVOIDANCE)
            _step_along(gradient, dual, _GRADUATED_STEP_SIZE, point)
            dual *= F(_COOLING_PER_STEP)
        return self._rounded(point)

    def _start(self) -> tuple[SingleMatrix, Singles]:
        """Return the uniform fractional matching, and dual values of 0."""
        shape = self._node_gain.shape
        return np.full(shape, 1 / max(shape), F), np.zeros(shape[1], F)

    def _add_edge_gradient(self, point: SingleMatrix, gradient: SingleMatrix) -> None:
        """Add to `gradient` what each pair's edges gain with the fractional matching `point`."""
        for source_weight, target_weight in zip(self._source_weights, self._target_weights, strict=True):
            product = np.zeros(point.shape[::-1], F)
            _add_product(self._source, source_weight, point, product)
            _add_product(self._target, target_weight, product, gradient)

    def _rounded(self, point: SingleMatrix) -> Ints:
        choice = point.argmax(axis=1)
        is_mutual = point.argmax(axis=0)[choice] == np.arange(len(choice))
        image = np.full(len(self._problem.source.label), -1, np.int32)
        image[self._source.nodes[is_mutual]] = self._target.nodes[choice[is_mutual]]
        return image

"""The nodes that a map serves badly. In large graphs that nearly match, random moves seldom meet them."""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, IntMatrix, Ints
from solvers.methods.bounds.edge_sums import arc_tails
from solvers.model.problem import Problem, Side

_HINTS = 20_000


class _Losses:
    """One graph's view: the gains have a row for each of its nodes and kinds."""

    def __init__(self, side: Side, other: Side, node_gain: FloatMatrix, edge_gain: FloatMatrix) -> None:
        self._side, self._other, self._node_gain, self._edge_gain = side, other, node_gain, edge_gain
        self._top_node, self._top_arc = node_gain.max(axis=1), edge_gain.max(axis=1)[side.kind]
        self._tails = arc_tails(side)

    def losers(self, partner: Ints) -> Ints:
        """The nodes that gain less than they could anywhere, themselves or in an edge."""
        side, tails = self._side, self._tails
        loses = (partner < 0) | (self._node_gain[np.arange(len(partner)), partner] < self._top_node)
        laid_on = self._other.kind_at[partner[tails], partner[side.neighbor]] * (partner[side.neighbor] >= 0)
        loses[tails[self._edge_gain[side.kind, laid_on] < self._top_arc]] = True
        return loses.nonzero()[0].astype(np.int32)


class Misfits:
    def __init__(self, problem: Problem) -> None:
        self._source = _Losses(problem.source, problem.target, problem.node_gain, problem.edge_gain)
        self._target = _Losses(problem.target, problem.source, problem.node_gain.T, problem.edge_gain.T)
        self._columns = problem.node_gain.shape[1]

    def hints(self, image: Ints, draw: np.random.Generator) -> IntMatrix:
        """Random pairs of a source node and a target node that each lose, or have a partner that does."""
        preimage = np.full(self._columns, -1, np.int32)
        preimage[image[image >= 0]] = np.flatnonzero(image >= 0)
        rows, columns = self._source.losers(image), self._target.losers(preimage)
        pools = [np.append(rows, preimage[columns]), np.append(columns, image[rows])]
        pools = [nodes[nodes >= 0] for nodes in pools]
        count = _HINTS if all(map(len, pools)) else 0
        return np.stack([draw.choice(pool, count) for pool in pools], axis=1).astype(np.int32)

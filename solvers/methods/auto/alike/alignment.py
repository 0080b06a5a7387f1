"""A first map for large graphs, good where they are nearly equal: it pairs nodes with like surroundings.

Each node is described by its sums of walks. A walk is a product of random phases: one for each label on it,
and one that turns slowly with each degree, so that a few edits change a sum only a little.
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, Longs, SingleMatrix
from solvers.kernels.assignment import new_assignment
from solvers.kernels.jit import kernel
from solvers.methods.auto.alike.isomorphism import shared_colours
from solvers.methods.bounds.star_assignment import assign_in_time, star_profits
from solvers.model.problem import Problem, Side
from solvers.search.incumbent import Incumbent, should_stop
from solvers.search.state import Search

F = np.float32
_WAVES = 24  # complex numbers that describe a node at each depth
_DEPTHS = 3


@kernel(fastmath=True)
def _extend_walks(
    side: Side, by_kind: SingleMatrix, by_node: SingleMatrix, old: SingleMatrix, new: SingleMatrix
) -> None:
    """Sum the neighbours' waves, turned by each arc's phase and the node's own, and scale to length 1."""
    for node in range(len(new)):
        for arc in range(side.start[node], side.start[node + 1]):
            turn, far = by_kind[side.kind[arc]], old[side.neighbor[arc]]
            for re in range(_WAVES):
                im = re + _WAVES
                new[node, re] += turn[re] * far[re] - turn[im] * far[im]
                new[node, im] += turn[re] * far[im] + turn[im] * far[re]
        length = F(1e-12)
        for value in new[node]:
            length += value * value
        for re in range(_WAVES):
            im = re + _WAVES
            a, b = new[node, re] / np.sqrt(length), new[node, im] / np.sqrt(length)
            new[node, re] = by_node[node, re] * a - by_node[node, im] * b
            new[node, im] = by_node[node, re] * b + by_node[node, im] * a


@kernel(fastmath=True)
def _add_likeness(
    rows: SingleMatrix, columns: SingleMatrix, weight: float, incumbent: Incumbent, profit: FloatMatrix
) -> None:
    for i in range(len(rows)):
        if should_stop(incumbent):
            return
        for k in range(len(columns)):
            cosine = F(0)
            for at in range(2 * _WAVES * _DEPTHS):
                cosine += rows[i, at] * columns[k, at]
            profit[i, k] += weight * cosine


@kernel
def _match_greedily(profit: FloatMatrix, order: Longs, preimage: Ints, image: Ints) -> None:
    for i in order:
        image[i], best = -1, 0.0
        for k in range(len(preimage)):
            if profit[i, k] > best and preimage[k] < 0:
                image[i], best = k, profit[i, k]
        if image[i] >= 0:
            preimage[image[i]] = i


def likeness_map(problem: Problem, search: Search, unit: float, greedy: bool) -> Ints:
    """The best matching of stars and walks, or a `greedy` one. Also offers the bound of each star's best."""
    profit = star_profits(problem, search, 0.5, exact=False)
    if profit is None:
        return search.best_image()
    search.offer_bound(float(profit.max(axis=int(profit.shape[0] <= profit.shape[1]), initial=0).sum()))
    if not search.should_stop:
        weight = unit * max(1.0, len(problem.source.kind) / len(profit) / 2)
        _add_likeness(*_walks(problem, search), weight, search.incumbent, profit)
    work = new_assignment(*profit.shape)
    if greedy and not search.should_stop:
        work.preimage.fill(-1)
        _match_greedily(profit, np.argsort(-profit.max(axis=1)), work.preimage, work.image)
    else:
        assign_in_time(profit, work, search.incumbent)
    return work.image


def _walks(problem: Problem, search: Search) -> tuple[SingleMatrix, SingleMatrix]:
    rng, sides = np.random.default_rng(search.seed % 2**64), (problem.source, problem.target)
    node_phase, kind_phase = (
        rng.uniform(0, 2 * np.pi, (gain.shape[1], _WAVES)) for gain in (problem.node_gain, problem.edge_gain)
    )
    degrees = [np.diff(side.start) for side in sides]
    speed = rng.normal(size=_WAVES) * min(0.8, 2.5 / (degrees[0].std() + 1e-9))
    walks = []
    for side, colours, degree in zip(sides, shared_colours(problem, search), degrees, strict=True):
        own = _waves(node_phase[colours.nodes] + np.outer(degree, speed))
        depths, by_kind = [own], _waves(kind_phase[colours.kinds])
        for _ in range(_DEPTHS):
            depths.append(np.zeros_like(own))
            _extend_walks(side, by_kind, own, depths[-2], depths[-1])
        walks.append(np.hstack(depths[1:]))
    return walks[0], walks[1]


def _waves(phase: FloatMatrix) -> SingleMatrix:
    return np.hstack([np.cos(phase), np.sin(phase)]).astype(F)

"""Maps for graphs that are equal or nearly so, found from what surrounds each node."""

from typing import NamedTuple

import numpy as np

from solvers.auto.colouring import FOUND, WRONG_GUESS, align
from solvers.bounds.branch import assign_in_time, star_profits
from solvers.kernels.arrays import FloatMatrix, Floats, Ints, SingleMatrix, Words
from solvers.kernels.assignment import new_assignment
from solvers.kernels.incumbent import Incumbent, should_stop
from solvers.kernels.jit import kernel
from solvers.problem import Problem, Side
from solvers.search import Search

F = np.float32
_WAVES = 24  # complex numbers that describe a node at each depth
_DEPTHS = 3
# In a regular graph the first pair is a guess, and this many are tried.
_FIRST_GUESSES = 256


class Colours(NamedTuple):
    """Small numbers for one graph's nodes and kinds of arcs, equal across the graphs where labels match."""

    nodes: Ints
    kinds: Ints


@kernel
def _fill_colours(
    gain: FloatMatrix, delete: Floats, insert: Floats, best: Floats, rows: Ints, columns: Ints
) -> None:
    """A row's colour is its cheapest column, and a column has the colour of its cheapest row."""
    for i in range(len(rows)):
        choice = 0
        for k in range(len(columns)):
            if gain[i, k] - insert[k] > gain[i, choice] - insert[choice]:
                choice = k
        rows[i] = choice
        for k in range(len(columns)):
            if i == 0 or gain[i, k] - delete[i] > best[k]:
                best[k], columns[k] = gain[i, k] - delete[i], choice


def _shared_colours(problem: Problem, search: Search) -> tuple[Colours, Colours]:
    removal = search.removal()
    found = []
    for gain, costs in ((problem.node_gain, removal[:2]), (problem.edge_gain, removal[2:])):
        rows, columns = (np.empty(size, np.int32) for size in gain.shape)
        _fill_colours(gain, costs[0], costs[1], np.empty(len(columns)), rows, columns)
        found.append((rows, columns))
    (source_nodes, target_nodes), (source_kinds, target_kinds) = found
    return Colours(source_nodes, source_kinds), Colours(target_nodes, target_kinds)


def offer_isomorphism(problem: Problem, search: Search) -> None:
    """For graphs of one size."""
    colours = _shared_colours(problem, search)
    kinds, nodes = ([_hashed(side[part]) for side in colours] for part in (1, 0))
    image, sides = np.empty(len(nodes[0]), np.int32), (problem.source, problem.target)
    for skips in range(_FIRST_GUESSES):
        outcome = align(
            *sides, kinds[0], kinds[1], nodes[0].copy(), nodes[1].copy(), search.incumbent, skips, image
        )
        if outcome == FOUND:
            search.offer_map(image)
        if outcome != WRONG_GUESS:
            return


def _hashed(colours: Ints) -> Words:
    return (colours.astype(np.uint64) + np.uint64(1)) ** np.uint64(3) * np.uint64(0x9E3779B97F4A7C15)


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


def likeness_map(problem: Problem, search: Search, unit: float) -> Ints:
    """The best matching of stars, favouring nodes from which the same walks start.

    A walk is a product of random phases: one for each label on it, and one that turns slowly with each
    degree, so that a few edits change a node's sum of walks only a little.
    """
    profit = star_profits(problem, search, 0.5, exact=False)
    if profit is None:
        return search.best_image()
    colours = _shared_colours(problem, search)
    rng, sides = np.random.default_rng(search.seed % 2**64), (problem.source, problem.target)
    node_phase, kind_phase = (
        rng.uniform(0, 2 * np.pi, (count, _WAVES)) for count in (profit.shape[1], problem.edge_gain.shape[1])
    )
    degrees = [np.diff(side.start) for side in sides]
    speed = rng.normal(size=_WAVES) * min(0.8, 2.5 / (degrees[0].std() + 1e-9))
    walks = []
    for side, side_colours, degree in zip(sides, colours, degrees, strict=True):
        own = _waves(node_phase[side_colours.nodes] + np.outer(degree, speed))
        depths, by_kind = [own], _waves(kind_phase[side_colours.kinds])
        for _ in range(_DEPTHS):
            depths.append(np.zeros_like(own))
            _extend_walks(side, by_kind, own, depths[-2], depths[-1])
        walks.append(np.hstack(depths[1:]))
    _add_likeness(walks[0], walks[1], unit * max(1.0, degrees[0].mean() / 2), search.incumbent, profit)
    work = new_assignment(*profit.shape)
    assign_in_time(profit, work, search.incumbent)
    return work.image


def _waves(phase: FloatMatrix) -> SingleMatrix:
    return np.hstack([np.cos(phase), np.sin(phase)]).astype(F)

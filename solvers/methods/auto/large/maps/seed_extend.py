"""Completes a map from seeds: nodes whose colour is unique in both graphs, and then their neighbours.

The node whose best place is surest goes first. Where places tie, as in a mesh, the paths from each to the
matched nodes decide.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, U, Words, signed
from solvers.kernels.heap import Heap, new_heap, pop, push
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below, random_unit
from solvers.methods.auto.large.maps.candidates import Candidates, find_candidates, new_candidates
from solvers.methods.auto.large.maps.similarity import LABEL, NodeDescriptors, likeness
from solvers.model.sparse.costs_on_demand import removal_of
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree, node_gain
from solvers.search.incumbent import Incumbent, should_stop

# Scores count in typical edge gains.
_LIKENESS, _BROKEN_EDGE, _PATH = 2.0, 0.25, 0.5
_CLEAR_MARGIN, _TIED = 1.0, 0.25
_SURE = 1.6  # growth stops below this while seeds are left
_MAX_LOOKS, _MAX_RIVALS = 3, 6


class GrowthOptions(NamedTuple):
    unit: float  # a typical edge gain
    noise: float  # in scores
    reach: int  # the nodes that a look along paths may visit
    seeds: int  # the most that a level gives at once; the growth from one has no rival
    seeding: bool  # whether to plant any before what is given has grown to its end


class GrowthState(NamedTuple):
    image: Ints
    preimage: Ints
    near: Ints  # by node of either graph, as are the next two: its matched neighbours
    seen: Ints  # the last look that met it
    depth: Ints
    state: IntMatrix  # by source node
    queue: Ints
    clock: Ints
    heap: Heap
    support: Candidates
    rng: Words


RATED_AT, VERSION, LOOKS = range(3)  # columns of `state`
LOOK, MATCHED = range(2)  # entries of `clock`


@inner
def _look(
    side: SparseAdjacency, partner: Ints, first: int, root: int, reach: int, mark: int, growth: GrowthState
) -> int:
    """Walk from `root` through free nodes. From the source, mark the partners of the matched nodes met.

    From the target, `mark` is that earlier look: count the nodes that it met at the same depth.
    """
    seen, depth, queue, nodes = growth.seen, growth.depth, growth.queue, len(growth.image)
    growth.clock[LOOK] += 1
    look, done, count, agreed = growth.clock[LOOK], 0, 1, 0
    seen[first + root], depth[first + root], queue[0] = look, 0, root
    while done < count and count + degree(side, queue[done]) <= reach:
        node = queue[done]
        done += 1
        for arc in range(U(side.start[node]), U(side.start[node + 1])):
            far, steps = side.neighbor[arc], depth[first + node] + 1
            if partner[far] < 0 and seen[first + far] != look:
                seen[first + far], depth[first + far], queue[count] = look, steps, far
                count += 1
            elif partner[far] >= 0 and not first and seen[nodes + partner[far]] != look:
                seen[nodes + partner[far]], depth[nodes + partner[far]] = look, steps
            elif partner[far] >= 0 and first and seen[partner[far]] != look:
                seen[partner[far]] = look
                agreed += steps > 1 and seen[first + far] == mark and depth[first + far] == steps
    return agreed


@inner(fastmath=False)
def _rate(
    problem: SparseProblem,
    like: NodeDescriptors,
    style: GrowthOptions,
    growth: GrowthState,
    i: int,
    looks: bool,
) -> tuple[int, float, float]:
    """The best free place for `i` or -1, its score, and its lead over the next."""
    (gains, places), nodes, source, target = growth.support, len(growth.image), problem.source, problem.target
    count = find_candidates(
        problem, False, growth.image, i, random_below(growth.rng, 1 << 20), growth.support
    )
    removal, top_gain = removal_of(problem.oracle, source.first_label + source.label[i]), 0.0
    for at in range(count):
        top_gain = max(top_gain, gains[places[at]] if growth.preimage[places[at]] < 0 else 0.0)
    kept, choice, best, second = 0, -1, -np.inf, -np.inf
    for at in range(count):
        k = places[at]
        edges, gains[k] = gains[k], 0.0
        if growth.preimage[k] >= 0 or edges < 0.5 * top_gain - style.unit:
            continue
        gain = edges + node_gain(problem, i, k)
        if gain <= 0 or edges < 1e-200:
            continue
        gain -= removal + removal_of(problem.oracle, target.first_label + target.label[k])
        score = (gain + 2 * _BROKEN_EDGE * edges) / style.unit + _LIKENESS * (
            likeness(like, i, nodes + k) - 0.5
        )
        score -= _BROKEN_EDGE * (growth.near[i] + growth.near[nodes + k])
        places[kept], gains[k] = k, score + style.noise * random_unit(growth.rng)
        kept, best = kept + 1, max(best, gains[k])
    mark, rivals, tied = 0, 0, best - 3 * _TIED
    if looks:
        _look(source, growth.image, 0, i, style.reach, 0, growth)
        mark = growth.clock[LOOK]
    best = -np.inf
    for at in range(kept):
        k = places[at]
        score, gains[k] = gains[k], 0.0
        if looks and score > tied and rivals < _MAX_RIVALS:
            rivals += 1
            score += _PATH * _look(target, growth.preimage, nodes, k, style.reach, mark, growth)
        if score > best:
            choice, best, second = k, score, best
        else:
            second = max(second, score)
    return choice, best, best - second


@inner(inline=True)
def _sureness(growth: GrowthState, i: int, score: float, lead: float) -> float:
    """Among equals, the node that has waited longest goes first, which keeps the front compact."""
    cap = _CLEAR_MARGIN * max(1.0, 0.5 * growth.near[i])
    return 0.5 * min(score, 1 + lead + cap) + min(lead, cap) - 1e-9 * growth.clock[MATCHED]


@inner(inline=True)
def _enter(growth: GrowthState, i: int, sureness: float) -> None:
    growth.state[i, VERSION] += 1
    push(growth.heap, sureness, signed(growth.state[i, VERSION]) << 32 | i)


@inner
def _match(problem: SparseProblem, growth: GrowthState, i: int, k: int) -> None:
    """Its free neighbours enter the heap at the top, to be rated, once enough has changed around them."""
    source, target, nodes = problem.source, problem.target, len(growth.image)
    growth.image[i], growth.preimage[k] = k, i
    growth.clock[MATCHED] += 1
    for arc in range(U(target.start[k]), U(target.start[k + 1])):
        growth.near[nodes + target.neighbor[arc]] += 1
    for arc in range(U(source.start[i]), U(source.start[i + 1])):
        j = source.neighbor[arc]
        growth.near[j] += 1
        if growth.image[j] < 0 and growth.near[j] >= 1.25 * growth.state[j, RATED_AT]:
            growth.state[j, RATED_AT], growth.state[j, LOOKS] = 1 << 30, 0
            _enter(growth, j, np.inf)


@inner
def _spread(
    problem: SparseProblem,
    like: NodeDescriptors,
    style: GrowthOptions,
    growth: GrowthState,
    least: float,
    incumbent: Incumbent,
) -> None:
    heap, state, steps = growth.heap, growth.state, 0
    while heap.items[0] and heap.keys[1] >= least:
        steps += 1
        if steps % 64 == 0 and should_stop(incumbent):
            return
        expected, item = heap.keys[1], pop(heap)
        i = item & 0xFFFFFFFF
        if growth.image[i] >= 0 or item >> 32 != state[i, VERSION]:
            continue
        k, score, lead = _rate(problem, like, style, growth, i, False)
        state[i, RATED_AT] = growth.near[i]
        may_wait = False
        if k >= 0 and lead < _TIED and style.reach and expected < np.inf:
            k, score, lead = _rate(problem, like, style, growth, i, True)
            state[i, LOOKS] += 1
            may_wait = lead < _TIED and state[i, LOOKS] < _MAX_LOOKS
        if k >= 0:
            sureness = _sureness(growth, i, score, lead) - may_wait * 0.01 * state[i, LOOKS]
            if may_wait or (
                sureness < expected - 0.05
                and (sureness < least or (heap.items[0] and sureness < heap.keys[1]))
            ):
                _enter(growth, i, sureness)
            else:
                _match(problem, growth, i, k)


@inner(inline=True)
def _try_pair(problem: SparseProblem, growth: GrowthState, i: int, k: int) -> bool:
    allowed = growth.image[i] < 0 and growth.preimage[k] < 0 and node_gain(problem, i, k) >= 0
    if allowed:
        _match(problem, growth, i, k)
    return allowed


@inner
def _list_free(growth: GrowthState, colour: Ints, counts: IntMatrix, following: Ints) -> None:
    """By colour: the free nodes of each graph, and the first of a list of the target's."""
    nodes = len(growth.image)
    for node in range(len(colour)):
        if (growth.image[node] if node < nodes else growth.preimage[node - nodes]) < 0:
            counts[colour[node], 0] = counts[colour[node], 1] = 0
            counts[colour[node], 2] = -1
    for i in range(nodes):
        counts[colour[i], 0] += growth.image[i] < 0
    for k in range(len(growth.preimage)):
        if growth.preimage[k] < 0:
            own = colour[nodes + k]
            counts[own, 1] += 1
            following[k], counts[own, 2] = counts[own, 2], k


@kernel(allocates=True)
def grow(
    problem: SparseProblem,
    like: NodeDescriptors,
    style: GrowthOptions,
    incumbent: Incumbent,
    rng: Words,
    image: Ints,
) -> None:
    """Complete `image`, which holds no forbidden pair. Once stopped, it only pairs equal colours."""
    n, m, levels = len(image), len(problem.target.label), len(like.colours)
    ints = np.zeros((3, n + m), np.int32)
    growth = GrowthState(
        np.empty(n, np.int32),
        np.empty(m, np.int32),
        ints[0],
        ints[1],
        ints[2],
        np.zeros((n, 3), np.int32),
        np.empty(style.reach + 1, np.int32),
        np.zeros(2, np.int32),
        new_heap(n + len(problem.source.kind)),
        new_candidates(m),
        rng,
    )
    for k in range(m):
        growth.preimage[k] = -1
    for i in range(n):
        growth.image[i] = image[i]
    for i in range(n):
        if image[i] >= 0:
            _match(problem, growth, i, image[i])
    counts, following = np.zeros((n + m, 3), np.int32), np.empty(m, np.int32)
    _spread(problem, like, style, growth, _SURE if style.seeding else -np.inf, incumbent)
    # First the unique colours, from the deepest. Then, with all weak pairs grown, any equal ones.
    for turn in range(2 * levels):
        level, is_unique = levels - 1 - turn % levels, turn < levels
        if growth.clock[MATCHED] == min(n, m) or (level > LABEL and should_stop(incumbent)):
            continue
        least = _SURE if is_unique and level and style.seeds > 1 else -np.inf
        colour, start, planted = like.colours[level], random_below(rng, n), 0
        _list_free(growth, colour, counts, following)
        for step in range(n):
            i = start + step - n * (start + step >= n)
            own = colour[i]
            if growth.image[i] >= 0 or (is_unique and not counts[own, 0] == counts[own, 1] == 1):
                continue
            while counts[own, 2] >= 0 and growth.preimage[counts[own, 2]] >= 0:
                counts[own, 2] = following[counts[own, 2]]
            if counts[own, 2] >= 0 and _try_pair(problem, growth, i, counts[own, 2]):
                planted += 1
                if (not is_unique or planted % style.seeds == 0) and not should_stop(incumbent):
                    _spread(problem, like, style, growth, least, incumbent)
        _spread(problem, like, style, growth, least, incumbent)
    for i in range(n):
        image[i] = growth.image[i]

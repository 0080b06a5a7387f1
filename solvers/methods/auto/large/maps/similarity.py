"""Describes the neighbourhood of each node, so that nodes of the two graphs can be compared.

Weisfeiler-Lehman colours (`isomorphism.refinement`) tell whether two neighbourhoods are equal up to some
depth. Sketches, which are short random projections, tell how close they are otherwise. The target's nodes are
numbered after the source's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, SingleMatrix, U, Words
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix
from solvers.methods.auto.isomorphism.refinement import IGNORED, hash_numbers, number_colours, recolour
from solvers.model.sparse.colours import LabelColours
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree

F, W = np.float32, np.uint64
# Level 0 of the colours tells which nodes may be matched at all, and this level which have the same label.
LABEL_LEVEL = 1
# The depths of refinement that are kept as further levels. Deep ones differ little, so they are spaced out.
_KEPT_DEPTHS = (1, 2, 3, 4, 6, 8, 12, 20)
# Past the least depth, refinement ends at this many visits of nodes and arcs, or the first map would be late.
_MIN_DEPTH, _MAX_VISITS = 4, 5_000_000
_ONE_WAY_KINDS = (1, 2)  # in `LabelColours.compatible`: the arcs whose edges run only backwards, or forwards
_MAX_CYCLE_NODES = 256  # that one search for cycles visits, so that hubs stay cheap

_SKETCH_WIDTH = 32  # each entry takes its sign from one bit of a 32-bit hash
_SKETCH_ROUNDS = 3
# The weights of a node's own vector before the first round, of that vector in each round, and of the
# neighbours' sketches together. More weight on the neighbours tells more nodes apart, but spreads each edit.
_FIRST_WEIGHT, _OWN_WEIGHT, _NEIGHBOURS_WEIGHT = 0.15, 0.12, 1.3
_DISTINCT_DEGREES = 2048  # higher degrees share one vector
_DEGREE_FREQUENCY = 2.5  # the higher, the sooner two degrees count as different
_MAX_PHASE = 7  # about a full turn


class NodeDescriptors(NamedTuple):
    """Holds the colours and the sketch of every node of both graphs."""

    colours_by_level: IntMatrix  # the shallowest level first; each numbers its colours from 0
    colours_by_node: IntMatrix  # the transpose
    sketches: SingleMatrix  # by node: a unit vector


@inner(inline=True)
def similarity(descriptors: NodeDescriptors, a: int, b: int) -> float:
    """Return the mean of the fraction of equal colours and the cosine of the sketches, which is 1 at most."""
    colours, sketches = descriptors.colours_by_node, descriptors.sketches
    equal, cosine = 0, F(0)
    for level in range(colours.shape[1]):
        equal += colours[U(a), level] == colours[U(b), level]
    for at in range(_SKETCH_WIDTH):
        cosine += sketches[U(a), at] * sketches[U(b), at]
    return float(0.5 * equal / colours.shape[1] + 0.5 * cosine)


@kernel(fastmath=True)
def _fill_own_vectors(
    graph: SparseAdjacency, colour: Words, by_degree: SingleMatrix, own: SingleMatrix
) -> None:
    """Fill `own` with the vector of each node's degree, plus 1 or -1 in each entry by its colour."""
    for node in range(len(own)):
        bits, row = mix(colour[node]), min(degree(graph, node), len(by_degree) - 1)
        for at in range(_SKETCH_WIDTH):
            own[node, at] = by_degree[row, at] + (F(1) if bits >> W(at) & W(1) else F(-1))


@kernel(fastmath=True)
def _spread_sketches(
    graph: SparseAdjacency, kind_colour: Words, own: SingleMatrix, old: SingleMatrix, new: SingleMatrix
) -> None:
    """Fill `new` with each node's `own` vector plus its neighbours' `old` sketches, signed by the arc's kind.

    The sum is normalised, and rotated by one entry so that different depths do not add up in the same place.
    """
    for node in range(len(own)):
        for at in range(_SKETCH_WIDTH):
            new[node, at] = F(_OWN_WEIGHT) * own[node, at]
        weight = F(_NEIGHBOURS_WEIGHT) / np.sqrt(F(max(1, degree(graph, node))))
        for arc in range(U(graph.start[node]), U(graph.start[node + 1])):
            bits = np.uint32(kind_colour[U(graph.first_kind + graph.kind[arc])] >> W(7))
            far = U(graph.neighbor[arc])
            for at in range(_SKETCH_WIDTH):
                new[node, at] += (weight if bits >> np.uint32(at) & 1 else -weight) * old[far, at]
        first, squares = new[node, 0], F(1e-12)
        for at in range(_SKETCH_WIDTH):
            squares += new[node, at] * new[node, at]
        for at in range(_SKETCH_WIDTH - 1):
            new[node, at] = new[node, at + 1] / np.sqrt(squares)
        new[node, _SKETCH_WIDTH - 1] = first / np.sqrt(squares)


@kernel(allocates=True)
def _hash_cycles(graph: SparseAdjacency, radius: int, max_nodes: int, hashes: Words) -> None:
    """Hash the lengths of the cycles that a breadth-first search from each node closes within `radius`."""
    seen_from, depth = np.zeros(len(hashes), np.int32), np.empty(len(hashes), np.int32)
    queue = np.empty(max_nodes, np.int32)
    for root in range(len(hashes)):
        seen_from[root], depth[root], queue[0] = root + 1, 0, root
        done, count, total = 0, 1, W(0)
        while (
            done < count and depth[queue[done]] < radius and count + degree(graph, queue[done]) <= max_nodes
        ):
            node = queue[done]
            done += 1
            for arc in range(graph.start[node], graph.start[node + 1]):
                far = graph.neighbor[arc]
                if seen_from[far] != root + 1:
                    seen_from[far], depth[far], queue[count] = root + 1, depth[node] + 1, far
                    count += 1
                elif depth[far] >= depth[node]:
                    total += mix(W(depth[far] + depth[node]))
        hashes[root] = total


def describe_nodes(
    problem: SparseProblem,
    labels: LabelColours,
    by_labels: bool,
    cycle_radius: int,
    is_stopped: Callable[[], bool],
) -> NodeDescriptors:
    """Compute the descriptors of all nodes. If stopped, return the first two levels of colours alone.

    Without `by_labels`, refinement starts from the structure alone. With a `cycle_radius`, short cycles tell
    nodes apart too, as they must in a mesh.
    """
    classes = np.concatenate([graph.first_label + graph.label for graph in (problem.source, problem.target)])
    # Classes of nodes and kinds of arcs share one numbering, so this colours both.
    part_colour = hash_numbers(labels.alike if by_labels else labels.compatible)
    levels = [hash_numbers(labels.compatible)[classes], hash_numbers(labels.alike)[classes]]
    initial = part_colour[classes]
    if cycle_radius and not is_stopped():
        cycles = np.empty_like(initial)
        for graph, nodes in _graphs(problem):
            _hash_cycles(graph, cycle_radius, _MAX_CYCLE_NODES, cycles[nodes])
        initial = initial + cycles
        levels.append(initial)
    kind_colourings = []
    if problem.flip:
        # In a directed graph, what lies downstream or upstream alone often survives an edit.
        for way in _ONE_WAY_KINDS:
            kind_colourings.append(np.where(labels.compatible == way, W(IGNORED), part_colour))
    kind_colourings.append(part_colour)
    levels += _refined_levels(problem, initial, kind_colourings, is_stopped)
    numbered = np.zeros((len(levels), len(initial)), np.int32)
    for level, colour in enumerate(levels):
        if level <= LABEL_LEVEL or not is_stopped():
            number_colours(colour, numbered[level])
    if is_stopped():
        numbered = numbered[: LABEL_LEVEL + 1]
        sketches = np.zeros((len(initial), _SKETCH_WIDTH), F)
    else:
        sketches = np.vstack(
            [_sketches(graph, part_colour, initial[nodes]) for graph, nodes in _graphs(problem)]
        )
    return NodeDescriptors(numbered, numbered.T.copy(), sketches)


def _graphs(problem: SparseProblem) -> list[tuple[SparseAdjacency, slice]]:
    """Return each graph with the range of its nodes in the common numbering."""
    n = len(problem.source.label)
    return [(problem.source, slice(0, n)), (problem.target, slice(n, None))]


def _refined_levels(
    problem: SparseProblem, initial: Words, kind_colourings: list[Words], is_stopped: Callable[[], bool]
) -> list[Words]:
    """Refine `initial` under each colouring of the arcs, and return the colours at the depths to keep."""
    visits_per_round = len(initial) + len(problem.source.kind) + len(problem.target.kind)
    max_depth = max(_MIN_DEPTH, min(_KEPT_DEPTHS[-1], _MAX_VISITS // visits_per_round))
    levels, latest = [], [initial] * len(kind_colourings)
    for depth in range(1, max_depth + 1):
        if is_stopped():
            break
        for at, kind_colour in enumerate(kind_colourings):
            old, new = latest[at], np.empty_like(initial)
            for graph, nodes in _graphs(problem):
                own_kinds = kind_colour[graph.first_kind :]
                recolour(graph.start, graph.neighbor, graph.kind, own_kinds, old[nodes], new[nodes])
            latest[at] = new
        if depth in _KEPT_DEPTHS:
            levels += latest
    return levels


def _sketches(graph: SparseAdjacency, kind_colour: Words, colour: Words) -> SingleMatrix:
    """Return the sketch of each node of one graph."""
    # Random Fourier features of the degree's logarithm, so that a few edits change a vector only a little.
    # Both graphs must draw the same ones.
    rng = np.random.default_rng(0)
    frequencies = rng.normal(0, _DEGREE_FREQUENCY, _SKETCH_WIDTH)
    phases = rng.uniform(0, _MAX_PHASE, _SKETCH_WIDTH)
    by_degree = np.cos(np.outer(np.log1p(np.arange(_DISTINCT_DEGREES)), frequencies) + phases, dtype=F)
    own = np.empty((len(colour), _SKETCH_WIDTH), F)
    _fill_own_vectors(graph, colour, by_degree, own)
    sketches = own * F(_FIRST_WEIGHT)
    for _ in range(_SKETCH_ROUNDS):
        old, sketches = sketches, np.empty_like(own)
        _spread_sketches(graph, kind_colour, own, old, sketches)
    return sketches

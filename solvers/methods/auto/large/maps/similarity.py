"""How alike the surroundings of two nodes are. Nodes count through the source and on through the target.

Colours tell whether surroundings are equal, up to some depth. Sketches tell how close they are otherwise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import IntMatrix, Ints, Longs, SingleMatrix, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix
from solvers.model.sparse.colours import LabelColours
from solvers.model.sparse.problem import SparseAdjacency, SparseProblem, degree

F, W = np.float32, np.uint64
COMPATIBLE, LABEL = 0, 1  # the first two levels of colours
_DEPTHS = (1, 2, 3, 4, 6, 8, 12, 20)
_MAX_VISITS = 5_000_000  # of nodes and arcs, in refining along all arcs
_WIDTH, _SKETCH_DEPTH = 32, 3


class NodeDescriptors(NamedTuple):
    colours: IntMatrix  # by level, the shallowest first; each counts its colours from 0
    prints: IntMatrix  # the same by node
    sketches: SingleMatrix  # unit vectors


@inner(inline=True)
def likeness(like: NodeDescriptors, a: int, b: int) -> float:
    """Up to 1, for equal surroundings."""
    equal, cosine = 0, F(0)
    for level in range(like.prints.shape[1]):
        equal += like.prints[U(a), level] == like.prints[U(b), level]
    for at in range(_WIDTH):
        cosine += like.sketches[U(a), at] * like.sketches[U(b), at]
    return float(0.5 * equal / like.prints.shape[1] + 0.5 * cosine)


@kernel
def _refine(side: SparseAdjacency, kind_colour: Words, old: Words, new: Words) -> None:
    """A node's new colour hashes its own and those around it. Arcs of colour 0 are passed over."""
    for node in range(len(old)):
        total = old[node] * W(0x9E3779B97F4A7C15)
        for arc in range(U(side.start[node]), U(side.start[node + 1])):
            colour = kind_colour[U(side.first_kind + side.kind[arc])]
            total += mix(old[U(side.neighbor[arc])] + colour) if colour else W(0)
        new[node] = mix(total)


@kernel(allocates=True)
def number_hashes(hashes: Words, numbers: Ints) -> int:
    """Number them from 0, equal where they are equal. Returns how many differ."""
    size, count = 4, 0
    while size < 2 * len(hashes):
        size *= 2
    holder = np.zeros(size, np.int32)
    for node in range(len(hashes)):
        at = signed(mix(hashes[node]) >> W(20)) & (size - 1)
        while holder[at] and hashes[holder[at] - 1] != hashes[node]:
            at = (at + 1) & (size - 1)
        if holder[at]:
            numbers[node] = numbers[holder[at] - 1]
        else:
            holder[at], numbers[node] = node + 1, count
            count += 1
    return count


@kernel(fastmath=True)
def _start_sketches(side: SparseAdjacency, colour: Words, by_degree: SingleMatrix, own: SingleMatrix) -> None:
    for node in range(len(own)):
        bits, row = mix(colour[node]), min(degree(side, node), len(by_degree) - 1)
        for at in range(_WIDTH):
            own[node, at] = by_degree[row, at] + (F(1) if bits >> W(at) & W(1) else F(-1))


@kernel(fastmath=True)
def _spread_sketches(
    side: SparseAdjacency, kind_colour: Words, own: SingleMatrix, old: SingleMatrix, new: SingleMatrix
) -> None:
    """Add to a node's own vector those of its neighbours, shifted, and with signs by the kind of arc."""
    for node in range(len(own)):
        for at in range(_WIDTH):
            new[node, at] = F(0.12) * own[node, at]
        weight = F(1.3) / np.sqrt(F(max(1, degree(side, node))))
        for arc in range(U(side.start[node]), U(side.start[node + 1])):
            bits, far = (
                np.uint32(kind_colour[U(side.first_kind + side.kind[arc])] >> W(7)),
                U(side.neighbor[arc]),
            )
            for at in range(_WIDTH):
                new[node, at] += (weight if bits >> np.uint32(at) & 1 else -weight) * old[far, at]
        first, length = new[node, 0], F(1e-12)
        for at in range(_WIDTH):
            length += new[node, at] * new[node, at]
        for at in range(_WIDTH - 1):
            new[node, at] = new[node, at + 1] / np.sqrt(length)
        new[node, _WIDTH - 1] = first / np.sqrt(length)


@kernel(allocates=True)
def _hash_cycles(side: SparseAdjacency, radius: int, most: int, hashes: Words) -> None:
    """Hash the lengths of the cycles that close within `radius` of each node, among `most` nodes at most."""
    seen_from, depth = np.zeros(len(hashes), np.int32), np.empty(len(hashes), np.int32)
    queue = np.empty(most, np.int32)
    for root in range(len(hashes)):
        seen_from[root], depth[root], queue[0], done, count, total = root + 1, 0, root, 0, 1, W(0)
        while done < count and depth[queue[done]] < radius and count + degree(side, queue[done]) <= most:
            node = queue[done]
            done += 1
            for arc in range(side.start[node], side.start[node + 1]):
                far = side.neighbor[arc]
                if seen_from[far] != root + 1:
                    seen_from[far], depth[far], queue[count] = root + 1, depth[node] + 1, far
                    count += 1
                elif depth[far] >= depth[node]:
                    total += mix(W(depth[far] + depth[node]))
        hashes[root] = total


def _hashed(numbers: Longs) -> Words:
    bits = numbers.astype(W) * W(0xD6E8FEB86659FD93) + W(0x9E3779B97F4A7C15)
    return (bits ^ bits >> W(31)) * W(0xBF58476D1CE4E5B9) | W(1)


def describe(
    problem: SparseProblem,
    colours: LabelColours,
    by_labels: bool,
    radius: int,
    is_stopped: Callable[[], bool],
) -> NodeDescriptors:
    """Without `by_labels`, by shape alone. With a `radius`, short cycles tell nodes apart, as in a mesh."""
    sides, nodes = (problem.source, problem.target), len(problem.source.label)
    halves = slice(0, nodes), slice(nodes, None)
    classes = np.concatenate([side.first_label + side.label for side in sides])
    kinds = _hashed(colours.alike if by_labels else colours.compatible)
    levels = [_hashed(colours.compatible)[classes], _hashed(colours.alike)[classes]]
    first = kinds[classes]
    if radius and not is_stopped():
        cycles = np.empty_like(first)
        for side, half in zip(sides, halves, strict=True):
            _hash_cycles(side, radius, 256, cycles[half])
        levels.append(first := first + cycles)
    # In a directed graph, what lies downstream or upstream alone often survives an edit.
    views = [kinds * (colours.compatible != way) for way in ((1, 2) if problem.flip else ())] + [kinds]
    latest = [first] * len(views)
    visits = len(first) + sum(len(side.kind) for side in sides)
    for depth in range(1, 1 + max(4, min(_DEPTHS[-1], _MAX_VISITS // visits))):
        if is_stopped():
            break
        for at, view in enumerate(views):
            old, latest[at] = latest[at], np.empty_like(first)
            for side, half in zip(sides, halves, strict=True):
                _refine(side, view, old[half], latest[at][half])
        levels += latest * (depth in _DEPTHS)
    numbered = np.zeros((len(levels), len(first)), np.int32)
    for level, hashes in enumerate(levels):
        if level <= LABEL or not is_stopped():
            number_hashes(hashes, numbered[level])
    if is_stopped():  # growth then reads the first two levels alone
        return NodeDescriptors(numbered[:2], numbered[:2].T.copy(), np.zeros((len(first), _WIDTH), F))
    sketches = [_sketches(side, kinds, first[half]) for side, half in zip(sides, halves, strict=True)]
    return NodeDescriptors(numbered, numbered.T.copy(), np.vstack(sketches))


def _sketches(side: SparseAdjacency, kind_colour: Words, colour: Words) -> SingleMatrix:
    # Waves in the logarithm of the degree, so that a few edits change a vector only a little.
    rng = np.random.default_rng(0)
    phase = np.outer(np.log1p(np.arange(2048)), rng.normal(0, 2.5, _WIDTH)) + rng.uniform(0, 7, _WIDTH)
    own = np.empty((len(colour), _WIDTH), F)
    _start_sketches(side, colour, np.cos(phase, dtype=F), own)
    sketches = own * F(0.15)
    for _ in range(_SKETCH_DEPTH):
        old, sketches = sketches, np.empty_like(own)
        _spread_sketches(side, kind_colour, own, old, sketches)
    return sketches

"""Finds orbits for branching: the nodes that an automorphism can put in a given node's place.

Hashes only propose. A node joins an orbit once an automorphism that takes it there has been checked, edge by
edge and gain by gain, so an orbit may be too small but never too large.
"""

import numpy as np

from solvers.kernels.arrays import Bools, FloatMatrix, Floats, Ints, Words
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix
from solvers.methods.auto.isomorphism.colouring import align, refine
from solvers.model.problem import Adjacency
from solvers.search.incumbent import Incumbent

W = np.uint64


@kernel
def _classes_of_rows(gain: FloatMatrix, digest: Floats, classes: Ints) -> None:
    """Number each row by the first row that equals it."""
    for row in range(len(gain)):
        classes[row], digest[row] = row, 0.0
        for at in range(gain.shape[1]):
            digest[row] += gain[row, at] * np.sqrt(at + 2.0)
        for earlier in range(row):
            if classes[earlier] == earlier and digest[earlier] == digest[row]:
                column = 0
                while column < gain.shape[1] and gain[row, column] == gain[earlier, column]:
                    column += 1
                if column == gain.shape[1]:
                    classes[row] = earlier
                    break


@inner
def _is_automorphism(graph: Adjacency, classes: Ints, image: Ints, taken: Bools) -> bool:
    """Return whether `image` is a permutation that keeps every class and the kind of every arc."""
    for node in range(len(image)):
        taken[node] = False
    for node in range(len(image)):
        if taken[image[node]] or classes[image[node]] != classes[node]:
            return False
        taken[image[node]] = True
        for arc in range(graph.start[node], graph.start[node + 1]):
            if graph.kind_at[image[node], image[graph.neighbor[arc]]] != graph.kind[arc]:
                return False
    return True


@kernel(allocates=True)
def find_orbit(
    graph: Adjacency, kinds: Words, classes: Ints, node: int, incumbent: Incumbent, orbit: Bools
) -> None:
    """Mark the orbit of `node` under the automorphisms that keep `classes`."""
    size = len(classes)
    colour, first, second = np.empty(size, W), np.empty(size, W), np.empty(size, W)
    image, taken = np.empty(size, np.int32), np.empty(size, np.bool_)
    for other in range(size):
        colour[other], orbit[other] = mix(W(classes[other])), other == node
    refine(graph, kinds, colour)
    for other in range(size):
        if orbit[other] or colour[other] != colour[node]:
            continue
        for at in range(size):
            image[at], first[at], second[at] = at, colour[at], colour[at]
        # Exchanging the two nodes often will do. If not, search for an automorphism by colour refinement.
        image[node], image[other] = other, node
        if not _is_automorphism(graph, classes, image, taken):
            first[node] = second[other] = mix(colour[node] + W(1))
            if not align(graph, graph, kinds, kinds, first, second, incumbent, image):
                continue
        if _is_automorphism(graph, classes, image, taken):
            reached = image[node]
            while reached != node:
                orbit[reached], reached = True, image[reached]


class Symmetry:
    """Finds orbits under the automorphisms of one graph that change no gain.

    `node_gain` has a row for each node of that graph.
    """

    def __init__(self, graph: Adjacency, node_gain: FloatMatrix, kinds: int, incumbent: Incumbent) -> None:
        self._graph, self._incumbent = graph, incumbent
        self._kinds = np.arange(kinds, dtype=W) * W(0x9E3779B97F4A7C15)
        # By node: whether it moves when none is pinned. Most do not, and pinning only makes orbits smaller.
        self._has_images: dict[int, bool] = {}
        self._classes = np.empty(len(node_gain), np.int32)
        _classes_of_rows(np.ascontiguousarray(node_gain), np.empty(len(node_gain)), self._classes)

    def orbit(self, node: int, pinned: list[int]) -> list[int]:
        """Return `node` and then the rest of its orbit, while the `pinned` nodes stay in place."""
        if node not in self._has_images:
            self._has_images[node] = len(self._find(node, [])) > 1
        return self._find(node, pinned) if self._has_images[node] else [node]

    def _find(self, node: int, pinned: list[int]) -> list[int]:
        classes, orbit = self._classes.copy(), np.empty(len(self._classes), bool)
        for other in pinned:
            classes[other] = len(classes) + other
        find_orbit(self._graph, self._kinds, classes, node, self._incumbent, orbit)
        orbit[node] = False
        return [node, *orbit.nonzero()[0].tolist()]

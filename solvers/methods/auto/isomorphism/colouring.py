"""Guesses an automorphism for `proof.orbits`, by individualisation and refinement without backtracking.

A wrong guess only leaves an orbit too small. The complete search, in `search`, takes longer to set up than
this takes on the small graphs that are branched on.
"""

import numpy as np

from solvers.kernels.arrays import Ints, Words
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import mix
from solvers.methods.auto.isomorphism.refinement import find_first_nodes, number_colours, recolour
from solvers.model.problem import Adjacency
from solvers.search.incumbent import Incumbent, should_stop

W = np.uint64


@inner(allocates=True)
def refine(graph: Adjacency, kind_colour: Words, colour: Words) -> int:
    """Refine `colour` in place until no class of nodes splits. Return the number of classes."""
    spare, numbers = np.empty(len(colour), W), np.empty(len(colour), np.int32)
    classes = number_colours(colour, numbers)
    while True:
        recolour(graph.start, graph.neighbor, graph.kind, kind_colour, colour, spare)
        recolour(graph.start, graph.neighbor, graph.kind, kind_colour, spare, colour)
        before, classes = classes, number_colours(colour, numbers)
        if classes <= before:
            return classes


@inner
def _are_twins(graph: Adjacency, a: int, b: int) -> bool:
    """Return whether swapping two nodes of equal degree keeps every edge."""
    for arc in range(graph.start[a], graph.start[a + 1]):
        other = graph.neighbor[arc]
        if graph.kind[arc] != graph.kind_at[b, a if other == b else other]:
            return False
    return True


@inner(allocates=True)
def _pair_in_order(representative: Ints, second_colour: Words, image: Ints) -> bool:
    """Pair the nodes of each class in their order. Return False if the second graph has too few.

    `representative` is the first node of each node's class, and its entry in `image` is already right.
    """
    size = len(image)
    second_representative, next_in_class = np.empty(size, np.int32), np.empty(size, np.int32)
    find_first_nodes(second_colour, second_colour, second_representative)
    for node in range(size):
        next_in_class[node] = -1
    for node in range(size - 1, -1, -1):
        head = second_representative[node]
        if head != node:
            next_in_class[node], next_in_class[head] = next_in_class[head], node
    last_taken = np.empty(size, np.int32)  # by representative
    for node in range(size):
        if representative[node] != node:
            image[node] = next_in_class[last_taken[representative[node]]]
            if image[node] < 0:
                return False
        last_taken[representative[node]] = image[node]
    return True


@kernel(allocates=True)
def align(
    first: Adjacency,
    second: Adjacency,
    first_kinds: Words,
    second_kinds: Words,
    first_colour: Words,
    second_colour: Words,
    incumbent: Incumbent,
    image: Ints,
) -> bool:
    """Guess an isomorphism into `image`, and return whether the guess came out.

    Each round refines both colourings in place, and gives a new colour to one node of a class in each graph.
    Hashes can collide, so the caller checks the map.
    """
    size = len(image)
    representative = np.empty(size, np.int32)
    while not should_stop(incumbent):
        refine(first, first_kinds, first_colour)
        refine(second, second_kinds, second_colour)
        difference = W(0)  # equal multisets of colours have equal sums
        for node in range(size):
            difference += first_colour[node] - second_colour[node]
        if difference:
            return False
        find_first_nodes(first_colour, first_colour, representative)
        find_first_nodes(second_colour, first_colour, image)
        chosen = -1
        for node in range(size):
            if image[node] < 0:
                return False
            head = representative[node]
            if chosen < 0 and head != node and not _are_twins(first, node, head):
                chosen = head
        if chosen < 0:
            # Only twins are left, and any pairing within their classes will do.
            return _pair_in_order(representative, second_colour, image)
        first_colour[chosen] = second_colour[image[chosen]] = mix(first_colour[chosen] + W(1))
    return False

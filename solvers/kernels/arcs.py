"""Pairs up the two arcs of each edge in the adjacency lists of a simple undirected graph."""

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.kernels.jit import inner


@inner(inline=True, allocates=True)
def reverse_arcs(start: Ints, neighbor: Ints) -> Ints:
    """Return, for each arc `a -> b`, the number of the arc `b -> a`.

    The arcs out of node `a` are `start[a]` up to `start[a + 1]`, in any order. The time is linear.
    """
    nodes, arcs = len(start) - 1, len(neighbor)
    # A node has as many arcs in as out, so `start` also serves to group the arcs by their heads.
    incoming, incoming_tail = np.empty(arcs, np.int32), np.empty(arcs, np.int32)
    filled = np.zeros(nodes, np.int32)
    for tail in range(nodes):
        for arc in range(start[tail], start[tail + 1]):
            head = neighbor[arc]
            at = start[head] + filled[head]
            incoming[at], incoming_tail[at] = arc, tail
            filled[head] += 1
    reverse, arc_to = np.empty(arcs, np.int32), np.empty(nodes, np.int32)
    for node in range(nodes):
        for arc in range(start[node], start[node + 1]):
            arc_to[neighbor[arc]] = arc
        for at in range(start[node], start[node + 1]):
            reverse[incoming[at]] = arc_to[incoming_tail[at]]
    return reverse

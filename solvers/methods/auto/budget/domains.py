"""Finds the host nodes that each node of a pattern may take, if every element must gain a least amount.

An *element* is a node or an edge of the pattern, and the least that it must gain is its *demand*. An edge
with a positive demand is *required*: it must lie on an edge of the host. Sets of pattern nodes are bits.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Longs, U, signed
from solvers.kernels.jit import inner
from solvers.kernels.simd import but_first, count_of, first_of
from solvers.methods.auto.budget.pattern import MAX_TRIANGLES, Host, Pattern

_COUNTS = MAX_TRIANGLES + 1


class Domains(NamedTuple):
    """Holds the constraints of one set of demands."""

    needed: int  # the pattern nodes that must be matched: they have a positive demand, or a required edge
    adjacent: Longs  # by pattern node: the far ends of its required edges
    allowed: Longs  # by host node: the pattern nodes that may take it
    # By pattern node and then kind, or number of triangles: the far ends of its required edges that may lie
    # on such an arc.
    by_kind: Longs
    by_triangles: Longs
    kinds: int


@inner(inline=True)
def fitting(domains: Domains, host: Host, i: int, arc: int) -> int:
    """Return the neighbours of `i` that may take the head of `arc` when `i` takes its tail."""
    return signed(
        domains.allowed[U(host.neighbor[U(arc)])]
        & domains.by_kind[U(i * domains.kinds + host.kind[U(arc)])]
        & domains.by_triangles[U(i * _COUNTS + host.triangles[U(arc)])]
    )


@inner(allocates=True)
def new_domains(pattern: Pattern, host: Host, demand: Floats) -> Domains:
    """Return the domains that follow from labels and degrees. `demand` has the nodes and then the edges."""
    (nodes, labels), kinds, edges = pattern.node_gain.shape, pattern.edge_gain.shape[1], pattern.edges
    adjacent, by_kind = np.zeros(nodes, np.int64), np.zeros(nodes * kinds, np.int64)
    by_triangles = np.zeros(nodes * _COUNTS, np.int64)
    for edge in range(len(edges)):
        if demand[nodes + edge] > 0:
            for end in range(2):
                i, j = edges[edge, end], edges[edge, 1 - end]
                adjacent[i] |= 1 << j
                for kind in range(kinds):
                    if pattern.edge_gain[edges[edge, 2 + end], kind] >= demand[nodes + edge]:
                        by_kind[i * kinds + kind] |= 1 << j
    needed, by_label, by_degree = 0, np.zeros(labels, np.int64), np.zeros(nodes, np.int64)
    for i in range(nodes):
        if adjacent[i] or demand[i] > 0:
            needed |= 1 << i
            for label in range(labels):
                by_label[label] |= signed(pattern.node_gain[i, label] >= demand[i]) << i
        for degree in range(count_of(adjacent[i]), nodes):
            by_degree[degree] |= 1 << i
        for j in range(nodes):
            for triangles in range(min(count_of(adjacent[i] & adjacent[j]), MAX_TRIANGLES), _COUNTS):
                by_triangles[i * _COUNTS + triangles] |= 1 << j
    allowed = np.empty(len(host.label), np.int64)
    for k in range(len(allowed)):
        degree = min(host.start[k + 1] - host.start[k], nodes - 1)
        allowed[k] = by_label[U(host.label[k])] & by_degree[U(degree)]
    return Domains(needed, adjacent, allowed, by_kind, by_triangles, kinds)


@inner
def filter_domains(domains: Domains, host: Host) -> tuple[int, int]:
    """Make one pass of arc consistency. Return the number of pairs dropped, and the arcs visited.

    A pair stays only if each required neighbour has a place around the host node, and there are as many
    places as neighbours.
    """
    dropped = steps = 0
    for k in range(len(domains.allowed)):
        unchecked = domains.allowed[k]
        while unchecked:
            i, unchecked = first_of(unchecked), but_first(unchecked)
            unplaced, places = domains.adjacent[i], count_of(domains.adjacent[i])
            arc = signed(host.start[k])
            while (unplaced or places > 0) and arc < host.start[k + 1]:
                fitted = fitting(domains, host, i, arc)
                unplaced &= ~fitted
                places -= fitted != 0
                arc += 1
            steps += arc - host.start[k] + 1
            if unplaced or places > 0:
                domains.allowed[k] &= ~(1 << i)
                dropped += 1
    return dropped, steps

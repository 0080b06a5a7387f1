"""Drops the edges that no map can keep with a gain, such as bonds to an element that the other graph lacks.

No map's gain changes. But what is left often falls into equal parts, which orbital branching can interchange.
"""

import numpy as np

from solvers.kernels.arrays import BoolMatrix, Bools, FloatMatrix
from solvers.kernels.jit import inner, kernel
from solvers.model.problem import Adjacency, Problem


@inner
def _can_gain(other: Adjacency, tail: Bools, head: Bools, gains: FloatMatrix, kind: int) -> bool:
    """Return whether an arc of this kind gains on some arc of `other`.

    `tail` and `head` mark the nodes of `other` that each of its ends may be matched to.
    """
    for k in range(len(tail)):
        if tail[k]:
            for arc in range(other.start[k], other.start[k + 1]):
                if head[other.neighbor[arc]] and gains[kind, other.kind[arc]] > 0:
                    return True
    return False


@kernel
def _mark_live(
    graph: Adjacency, other: Adjacency, allowed: BoolMatrix, gains: FloatMatrix, live: Bools
) -> None:
    """Mark the arcs of `graph` that can gain on some arc of `other`."""
    for i in range(len(allowed)):
        for arc in range(graph.start[i], graph.start[i + 1]):
            live[arc] = _can_gain(other, allowed[i], allowed[graph.neighbor[arc]], gains, graph.kind[arc])


def _live_adjacency(graph: Adjacency, other: Adjacency, allowed: BoolMatrix, gains: FloatMatrix) -> Adjacency:
    """Return the adjacency lists of `graph` without the edges that can gain nothing."""
    live = np.empty(len(graph.kind), bool)
    _mark_live(graph, other, np.ascontiguousarray(allowed), np.ascontiguousarray(gains), live)
    if live.all():
        return graph
    tails, kind_at = np.repeat(np.arange(len(allowed)), np.diff(graph.start)), graph.kind_at.copy()
    kind_at[tails[~live], graph.neighbor[~live]] = 0
    start = np.append(0, live.cumsum())[graph.start].astype(np.int32)
    return Adjacency(start, graph.neighbor[live], graph.kind[live], kind_at)


def with_live_edges(problem: Problem) -> Problem:
    """Return the problem without the edges, of either graph, that can gain nothing."""
    source, target, allowed = problem.source, problem.target, problem.node_gain > problem.forbidden
    return problem._replace(
        source=_live_adjacency(source, target, allowed, problem.edge_gain),
        target=_live_adjacency(target, source, allowed.T, problem.edge_gain.T),
    )

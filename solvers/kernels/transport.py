"""Solves the transportation problem: the assignment problem between classes of interchangeable items.

It exists beside `assignment` because its time depends on the classes and not on the items.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, IntMatrix
from solvers.kernels.jit import inner

UNLIMITED = 2**30  # the capacity of a last column, whose gains are 0, that takes what is left unmatched
# Rows of `Transport.links`: each row's items yet to place, each column's free capacity, and the path search.
WAITING, CAPACITY, REACHED_THROUGH, REACHED_FROM, SCANNED = range(5)
# Rows of `Transport.lengths`: each column's dual value, and its distance in the path search.
DUAL, DISTANCE = range(2)


class Transport(NamedTuple):
    """Holds a flow from row classes to column classes, with its dual values.

    A row sends items to the columns where its gain less the column's dual value is greatest. Only full
    columns have a positive dual value.
    """

    flow: IntMatrix  # by column, then row
    links: IntMatrix
    lengths: FloatMatrix


@inner
def _shortest_path(gain: FloatMatrix, transport: Transport, root: int) -> int:
    """Return the nearest column with free capacity, by Dijkstra's search from a row.

    Dual values rise so that the path has reduced cost 0.
    """
    flow, links, lengths = transport
    rows, columns = gain.shape
    for row in range(rows):
        links[REACHED_THROUGH, row] = -1
    for column in range(columns):
        lengths[DISTANCE, column] = lengths[DUAL, column] - gain[root, column]
        links[REACHED_FROM, column], links[SCANNED, column] = root, 0
    while True:
        end, reach = 0, np.inf
        for column in range(columns):
            length = lengths[DISTANCE, column]
            if not links[SCANNED, column] and (
                length < reach or (length == reach and links[CAPACITY, column] > 0)
            ):
                end, reach = column, length
        if links[CAPACITY, end] > 0:
            break
        links[SCANNED, end] = 1
        for row in range(rows):
            if flow[end, row] > 0 and row != root and links[REACHED_THROUGH, row] < 0:
                links[REACHED_THROUGH, row] = end
                base = reach + gain[row, end] - lengths[DUAL, end]
                for column in range(columns):
                    length = base + lengths[DUAL, column] - gain[row, column]
                    if length < lengths[DISTANCE, column] and not links[SCANNED, column]:
                        lengths[DISTANCE, column], links[REACHED_FROM, column] = length, row
    for column in range(columns):
        if links[SCANNED, column]:
            lengths[DUAL, column] += reach - lengths[DISTANCE, column]
    return end


@inner(inline=True)
def augment(gain: FloatMatrix, transport: Transport, root: int) -> None:
    """Place as many of a row's waiting items as one shortest augmenting path can take."""
    flow, links, _ = transport
    end = _shortest_path(gain, transport, root)
    amount, row = min(links[WAITING, root], links[CAPACITY, end]), links[REACHED_FROM, end]
    while row != root:
        column = links[REACHED_THROUGH, row]
        amount, row = min(amount, flow[column, row]), links[REACHED_FROM, column]
    links[WAITING, root] -= amount
    links[CAPACITY, end] -= amount
    while end >= 0:
        row = links[REACHED_FROM, end]
        flow[end, row] += amount
        end = links[REACHED_THROUGH, row]
        if end >= 0:
            flow[end, row] -= amount

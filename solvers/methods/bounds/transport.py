"""Bounds a tree search by the assignment between classes of interchangeable items, repaired as items leave.

Molecules have a few kinds of atoms and bonds, so the tree searches' heuristic shrinks from two cubic
assignments to two tiny transportation problems of the same value.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.kernels.arrays import FloatMatrix, Ints
from solvers.kernels.jit import inner
from solvers.kernels.transport import CAPACITY, DUAL, UNLIMITED, WAITING, Transport, augment
from solvers.search.incumbent import Incumbent, should_stop

# Beyond this many classes on one side all are merged, which keeps the bound sound and its cost in check.
MAX_CLASSES = 1000
_MAX_UNPOLLED_SIZE = 1024  # pairs of classes; a smaller problem ends too soon to need the clock
_PADDING = 32  # entries, which are at least two cache lines


class GainClasses(NamedTuple):
    """Holds the class of each row and column of a table of gains, and the gains between the classes."""

    of_row: Ints
    of_column: Ints
    gain: FloatMatrix  # by classes, never negative; a last column of zeros takes what is left unmatched


def find_classes(gain: FloatMatrix) -> GainClasses:
    """Merge equal rows, and equal columns. If the classes are too many, merge all at the greatest gain."""
    rows = _distinct_rows(gain)
    if rows is not None:
        of_row, row_gains = rows
        columns = _distinct_rows(row_gains.T)
        if columns is not None:
            of_column, column_gains = columns
            return GainClasses(of_row, of_column, np.pad(column_gains.T.clip(0), ((0, 0), (0, 1))).copy())
    of_row, of_column = (np.zeros(size, np.int32) for size in gain.shape)
    return GainClasses(of_row, of_column, np.array([[gain.max(initial=0), 0.0]]))


def _distinct_rows(table: FloatMatrix) -> tuple[Ints, FloatMatrix] | None:
    """Return each row's class and one row of each class, or None if there are over `MAX_CLASSES`."""
    numbers: dict[bytes, int] = {}
    of_row = np.empty(len(table), np.int32)
    for at, row in enumerate(table):
        of_row[at] = numbers.setdefault(row.tobytes(), len(numbers))
        if len(numbers) > MAX_CLASSES:
            return None
    return of_row, np.frombuffer(b"".join(numbers)).reshape(len(numbers), -1)


def private_zeros(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Return an array of zeros that shares no cache line, so that writing to it slows no other thread."""
    return np.zeros(int(np.prod(shape)) + 2 * _PADDING, dtype)[_PADDING:-_PADDING].reshape(shape)


def new_transport(classes: GainClasses) -> Transport:
    rows, columns = classes.gain.shape
    size = max(rows, columns)
    return Transport(
        private_zeros((columns, rows), np.int32),
        private_zeros((5, size), np.int32),
        private_zeros((2, size), float),
    )


@inner
def clear_transport(transport: Transport) -> None:
    """Remove all items. The caller then counts rows into `WAITING`, and columns into `CAPACITY`."""
    flow, links, lengths = transport
    for column in range(flow.shape[0]):
        links[CAPACITY, column], lengths[DUAL, column] = 0, 0.0
        for row in range(flow.shape[1]):
            flow[column, row] = links[WAITING, row] = 0
    links[CAPACITY, len(flow) - 1] = UNLIMITED


@inner
def copy_transport(settled: Transport, copy: Transport) -> None:
    """Copy a solved problem, in which no item waits."""
    for column in range(settled.flow.shape[0]):
        copy.links[CAPACITY, column] = settled.links[CAPACITY, column]
        copy.lengths[DUAL, column] = settled.lengths[DUAL, column]
        for row in range(settled.flow.shape[1]):
            copy.flow[column, row] = settled.flow[column, row]
    for row in range(settled.flow.shape[1]):
        copy.links[WAITING, row] = 0


@inner
def withdraw(transport: Transport, column: int) -> None:
    """Take one item from a column. If it was matched, its partner waits again."""
    flow, links, _ = transport
    if links[CAPACITY, column] > 0:
        links[CAPACITY, column] -= 1
        return
    row = 0
    while flow[column, row] == 0:
        row += 1
    flow[column, row] -= 1
    links[WAITING, row] += 1


@inner
def settle(gain: FloatMatrix, transport: Transport, incumbent: Incumbent) -> float:
    """Place all waiting items and return the greatest total gain, or infinity if the search must stop."""
    flow, links, _ = transport
    for root in range(len(gain)):
        while links[WAITING, root] > 0:
            if gain.size > _MAX_UNPOLLED_SIZE and should_stop(incumbent):
                return np.inf
            augment(gain, transport, root)
    total = 0.0
    for column in range(len(flow) - 1):
        for row in range(len(gain)):
            if flow[column, row] > 0:
                total += flow[column, row] * gain[row, column]
    return total

"""Computes the metrics on sequences and sets for one pair of labels, from compiled code.

`costs.metrics` has the same metrics for whole tables. A search of large graphs needs single pairs, in an
order that it cannot foresee, and a call into Python for each would take a hundred times as long.

A label's items are whole numbers in a run of `values`. Two numbers in its record, which the functions here
get by their place, say where that run starts and how long it is.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.kernels.arrays import Floats, U, signed
from solvers.kernels.jit import inner
from solvers.kernels.numba_internals import cgutils

# Levenshtein's workspace is on the stack, which limits the number of distinct items and a sequence's length.
_DIGIT_BITS = 10
_DIGITS = 1 << _DIGIT_BITS
MAX_DISTINCT_ITEMS, MAX_SEQUENCE_LENGTH = _DIGITS**2, 8_192
_WORD_BITS = 64
_ZERO, _ONE = np.uint64(0), np.uint64(1)


@intrinsic
def _workspace(typing: Any) -> Any:
    """Return pointers to two tables of words by digit and to a byte for each item, on the caller's stack."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sizes = (_WORD_BITS, _DIGITS), (_WORD_BITS, _DIGITS), (8, MAX_SEQUENCE_LENGTH)
        with builder.goto_entry_block():
            pointers = [builder.alloca(ir.IntType(bits), size=count) for bits, count in sizes]
        return cgutils.make_anonymous_struct(builder, pointers)

    words = types.CPointer(types.uint64)
    return types.Tuple((words, words, types.CPointer(types.uint8)))(), generate


@inner
def levenshtein(values: Floats, a: int, b: int) -> float:
    """Return the edit distance of two sequences, by Myers's bit-parallel method (Journal of the ACM, 1999).

    A word holds the differences along 64 rows of one column of the usual table. The rows at which an item
    occurs are those that have both its low and its high digit, so that small tables serve any alphabet.
    """
    if values[a + 1] < values[b + 1]:
        a, b = b, a  # a word of rows costs as much as one row
    first_row, rows = signed(values[a]), signed(values[a + 1])
    first_column, columns = signed(values[b]), signed(values[b + 1])
    by_low, by_high, carry = _workspace()
    distance = rows
    for top in range(0, rows, _WORD_BITS):
        height = min(_WORD_BITS, rows - top)
        for column in range(columns):  # only the entries that will be read are cleared
            item = signed(values[U(first_column + column)])
            by_low[item & _DIGITS - 1] = by_high[item >> _DIGIT_BITS] = _ZERO
        for row in range(height):
            item = signed(values[U(first_row + top + row)])
            by_low[item & _DIGITS - 1] |= _ONE << np.uint64(row)
            by_high[item >> _DIGIT_BITS] |= _ONE << np.uint64(row)
        rises, falls, bottom, distance = ~_ZERO, _ZERO, np.uint64(height - 1), top + height
        for column in range(columns):
            item = signed(values[U(first_column + column)])
            # Along the row above this word, bit 0 says that the table rises here, and bit 1 that it falls.
            above = np.uint64(carry[column]) if top else _ONE
            equal = by_low[item & _DIGITS - 1] & by_high[item >> _DIGIT_BITS]
            vertical, equal = equal | falls, equal | above >> _ONE
            horizontal = ((equal & rises) + rises ^ rises) | equal
            rises_across, falls_across = falls | ~(horizontal | rises), rises & horizontal
            rise, fall = rises_across >> bottom & _ONE, falls_across >> bottom & _ONE
            carry[column] = rise | fall << _ONE
            distance += signed(rise) - signed(fall)
            rises_across = rises_across << _ONE | above & _ONE
            falls_across = falls_across << _ONE | above >> _ONE
            rises, falls = falls_across | ~(vertical | rises_across), rises_across & vertical
    return float(distance)


@inner
def common_items(values: Floats, a: int, b: int) -> float:
    """Return the size of the intersection of two multisets, whose items are sorted."""
    at, other, common = signed(values[a]), signed(values[b]), 0
    end, other_end = at + signed(values[a + 1]), other + signed(values[b + 1])
    while at < end and other < other_end:
        item, other_item = values[U(at)], values[U(other)]
        common += item == other_item
        at += item <= other_item
        other += item >= other_item
    return float(common)


@inner(inline=True)
def jaccard(values: Floats, a: int, b: int) -> float:
    """Return one minus the Jaccard index of two arrays.

    A record has the run of the array's items, then that of its set positions, and then its length, or -1
    unless it holds only 0 and 1. Two such arrays of one length are compared by their positions.
    """
    if values[a + 4] >= 0 and values[a + 4] == values[b + 4]:
        a, b = a + 2, b + 2
    common = common_items(values, a, b)
    union = values[a + 1] + values[b + 1] - common
    return float((union - common) / union) if union else 0.0


@inner
def listed_cost(values: Floats, a: int, b: int) -> float:
    """Return the cost of two labels under the metric `table`.

    A record has the run of the keys that are listed with its own, which is sorted and followed by their
    costs. Then come its own key, a number for its label, and the cost of unequal labels that are not listed.
    """
    first, count, key = signed(values[a]), signed(values[a + 1]), values[b + 2]
    low, high = first, first + count
    while low < high:
        middle = (low + high) // 2
        if values[middle] == key:
            return float(values[middle + count])
        low, high = (middle + 1, high) if values[middle] < key else (low, middle)
    return float(values[a + 4]) if values[a + 3] != values[b + 3] else 0.0

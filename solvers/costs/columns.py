"""Reads numbers from all labels at once, where they have the usual types.

Each reader returns None for anything unusual. The caller then uses `features`, which reads one label at a
time, accepts more forms, and names the label that is at fault.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.costs.spec import MAX_COST, ByAttribute
from solvers.graphs.values import Attributes

_NUMBERS = frozenset({int, float, np.float64})
_KEY_WEIGHTS = np.sqrt([1, 2, 3, 5]).tolist()  # no sum of their whole multiples is 0


def read_vectors(names: Sequence[str], elements: Sequence[Attributes]) -> NDArray[np.float64] | None:
    """Return a row for each element with the numbers of these attributes, as `read_feature` would."""
    columns = []
    for name in names:
        if (column := _column(name, elements)) is None:
            return None
        columns.append(column if column.ndim == 2 else column[:, None])
    return np.concatenate(columns, axis=1)


def read_removals(cost: ByAttribute, elements: Sequence[Attributes]) -> NDArray[np.float64] | None:
    """Return the cost of removing each element, as `removal_cost` would."""
    column = _column(cost.attribute, elements) if cost.table is None else None
    if column is None or column.ndim > 1:
        return None
    costs = cost.weight * column + 0.0  # the sum has no negative zero
    return costs if costs.min() >= 0 and costs.max() <= MAX_COST else None


def are_distinct(vectors: NDArray[np.float64]) -> bool:
    """Return whether the rows are sure to differ, judging by their first few numbers."""
    keys = np.sort(sum(weight * column for weight, column in zip(_KEY_WEIGHTS, vectors.T, strict=False)))
    return bool((keys[1:] != keys[:-1]).all())


def both_vectors(rows: Any, columns: Any) -> NDArray[np.float64]:
    """Return one term's vectors of the source's labels and then of the target's, as a new matrix."""
    sides = [np.asarray(side, float) for side in (rows, columns) if len(side)]
    return np.concatenate(sides) if sides else np.zeros((0, 0))


def _column(name: str, elements: Sequence[Attributes]) -> NDArray[np.float64] | None:
    """Return the attribute's values if all are numbers within `MAX_COST`, or equally long arrays of those."""
    values: list[Any] = [element.get(name) for element in elements]
    types = set(map(type, values))
    if types <= _NUMBERS:
        is_usual = True
    elif types <= {list, tuple}:
        is_usual = _NUMBERS.issuperset(map(type, chain.from_iterable(values)))
    else:
        is_usual = types == {np.ndarray} and all(
            each.ndim == 1 and each.dtype.kind in "fi" for each in values
        )
    if not is_usual:
        return None
    try:
        column = np.array(values, float)
    except (OverflowError, ValueError):  # a huge integer, or arrays of different lengths
        return None
    return column if column.size and np.abs(column).max() < MAX_COST else None

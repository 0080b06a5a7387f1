"""Which classes of nodes and kinds of arcs are alike in the two graphs."""

from typing import NamedTuple

import numpy as np

from solvers.graphs.values import frozen_keys
from solvers.kernels.arrays import Longs
from solvers.model.sparse.costs_on_demand import REQUIRED
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.records import shared_numbers


class LabelColours(NamedTuple):
    """Numbers for the parts of the oracle, equal in both graphs where the parts are alike."""

    alike: Longs
    compatible: Longs  # classes that differ here are never matched; kinds run different ways


def find_colours(pair: SparsePair) -> LabelColours:
    values, entries, alike = pair.oracle.values, pair.oracle.parts.reshape(-1, 3), _colour_records(pair)
    one, other, constraint = entries.T
    anchor = -1 - np.minimum(constraint, np.arange(len(entries)))
    is_class = np.arange(len(entries)) < pair.problem.source.first_kind
    required = values[np.maximum(one, 0) + is_class * REQUIRED].astype(np.int64)
    compatible = np.where(
        is_class, np.where(constraint >= 0, anchor, required), 2 * (one >= 0) + (other >= 0)
    )
    return LabelColours(
        np.where(constraint >= 0, anchor, alike[one] * 2 * len(alike) + alike[other]), compatible
    )


def _colour_records(pair: SparsePair) -> Longs:
    """By record; the last stands for none. Labels that one graph lacks, such as noisy numbers, are alike."""
    values = pair.oracle.values
    alike = np.zeros(len(values) + 1, np.int64)
    for resolved, records, source, target in pair.labels():
        keys = [list(frozen_keys(labels.examples, resolved.read)) for labels in (source, target)]
        if resolved.kind == "edge":
            for known, arrays in zip(keys, (pair.source, pair.target), strict=True):
                known += [
                    frozenset((known[e], each.count(e)) for e in each) for each in arrays.groups.parallel
                ]
        numbers, starts = shared_numbers(*keys), np.append(records.source, records.target)
        is_shared = np.isin(numbers, np.intersect1d(numbers[: len(keys[0])], numbers[len(keys[0]) :]))
        alike[starts] = np.where(is_shared, 1 + numbers, len(numbers) + 2 + values[starts + REQUIRED])
    return alike

"""Finds which classes of nodes and kinds of arcs are alike in the two graphs, to start colour refinement."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from solvers.graphs.values import frozen_keys
from solvers.kernels.arrays import Longs
from solvers.model.sparse.costs_on_demand import REQUIRED
from solvers.model.sparse.folding import SparsePair
from solvers.model.sparse.records import shared_numbers


class LabelColours(NamedTuple):
    """Holds a number for each class of nodes and kind of arcs, equal in both graphs where they are alike."""

    alike: Longs
    compatible: Longs  # classes that differ here are never matched; kinds run different ways


def find_colours(pair: SparsePair) -> LabelColours:
    """Colour the entries of the pair's costs on demand. An anchored pair has a colour of its own."""
    values, entries = pair.on_demand.values, pair.on_demand.entries.reshape(-1, 3)
    first, second, constraint = entries.T
    is_anchored = constraint >= 0
    anchor_colour = -1 - np.minimum(constraint, np.arange(len(entries)))

    by_record = _colour_records(pair)
    alike = by_record[first] * 2 * len(by_record) + by_record[second]

    is_class = np.arange(len(entries)) < pair.problem.source.first_kind
    required = values[np.maximum(first, 0) + np.where(is_class, REQUIRED, 0)].astype(np.int64)
    directions = 2 * (first >= 0) + (second >= 0)
    compatible = np.where(is_class, np.where(is_anchored, anchor_colour, required), directions)
    return LabelColours(np.where(is_anchored, anchor_colour, alike), compatible)


def _colour_records(pair: SparsePair) -> Longs:
    """Return a colour for each record, with one more at the end for no record.

    Labels that one graph lacks, such as noisy numbers, all get one colour.
    """
    values = pair.on_demand.values
    alike = np.zeros(len(values) + 1, np.int64)
    for resolved, records, source, target in pair.labels():
        keys = [list(frozen_keys(labels.examples, resolved.read)) for labels in (source, target)]
        if resolved.kind == "edge":
            for known, arrays in zip(keys, (pair.source, pair.target), strict=True):
                known += [
                    frozenset(Counter(known[label] for label in group).items())
                    for group in arrays.groups.parallel
                ]
        numbers, starts = shared_numbers(*keys), np.append(records.source, records.target)
        is_shared = np.isin(numbers, np.intersect1d(numbers[: len(keys[0])], numbers[len(keys[0]) :]))
        alike[starts] = np.where(is_shared, 1 + numbers, len(numbers) + 2 + values[starts + REQUIRED])
    return alike

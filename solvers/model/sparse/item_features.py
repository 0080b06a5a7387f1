"""Turns sequences, sets and the keys of cost tables into the numbers that `item_metrics` reads."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from solvers.costs.spec import Term
from solvers.kernels.arrays import FloatMatrix, Floats
from solvers.model.sparse import costs_on_demand as field
from solvers.model.sparse.item_metrics import MAX_DISTINCT_ITEMS, MAX_SEQUENCE_LENGTH

ON_ITEMS = {
    "levenshtein": field.LEVENSHTEIN,
    "multiset": field.MULTISET,
    "jaccard": field.JACCARD,
    "table": field.LISTED,
}
# Kernels look at the clock after so many costs, so each must be quick. Longer sequences go through the
# callback, which watches the clock itself, and whose overhead then matters little.
_MAX_MEAN_LENGTH = 256

# Appends numbers to `CostsOnDemand.values`, and returns where they start.
AddBlock = Callable[[Floats], int]


def fits_kernel(term: Term, features: Sequence[Any]) -> bool:
    """Return whether `item_metrics` can compute the term on these features."""
    if term.metric != "levenshtein":
        return term.metric in ON_ITEMS
    lengths = [len(sequence) for sequence in features]
    if max(lengths) > MAX_SEQUENCE_LENGTH or sum(lengths) > _MAX_MEAN_LENGTH * len(lengths):
        return False
    return sum(lengths) <= MAX_DISTINCT_ITEMS or len(set(chain(*features))) <= MAX_DISTINCT_ITEMS


def item_features(term: Term, features: Sequence[Any], add_block: AddBlock) -> FloatMatrix:
    """Store the items of both graphs' labels, and return a row of features for each label's record."""
    if term.metric == "levenshtein":
        return _runs(features, add_block, sort=False)
    if term.metric == "multiset":
        return _runs([list(counts.elements()) for counts in features], add_block, sort=True)
    if term.metric == "jaccard":
        items = _runs([each.items for each in features], add_block, sort=True)
        positions = _runs([each.positions for each in features], add_block, sort=True)
        return np.column_stack([items, positions, [each.bits for each in features]])
    return _listed(term, features, add_block)


def _numbered(keys: Iterable[Hashable]) -> Floats:
    """Return a number from 0 for each key, equal where the keys are."""
    numbers: defaultdict[Hashable, int] = defaultdict(count().__next__)
    return np.fromiter(map(numbers.__getitem__, keys), float)


def _runs(sequences: Sequence[Any], add_block: AddBlock, sort: bool) -> FloatMatrix:
    """Store the numbered items of each sequence, and return the start and the length of each run."""
    lengths, items = np.array([len(each) for each in sequences]), _numbered(chain.from_iterable(sequences))
    if sort:
        items = items[np.lexsort((items, np.arange(len(lengths)).repeat(lengths)))]
    return np.column_stack([add_block(items) + lengths.cumsum() - lengths, lengths]).astype(float)


def _listed(term: Term, features: Sequence[Any], add_block: AddBlock) -> FloatMatrix:
    """Store the costs that the term's table lists for each key, and return the features of `listed_cost`."""
    numbers: dict[str | None, int] = {}
    keys = np.array([numbers.setdefault(key, len(numbers)) for key, _ in features])
    entries = [(a, b, cost) for a, costs in (term.table or {}).items() for b, cost in costs.items()]
    listed: list[dict[int, float]] = [{} for _ in numbers]
    for a, b, cost in [(b, a, cost) for a, b, cost in entries] + entries:  # the order given comes last
        if a in numbers and b in numbers:
            listed[numbers[a]][numbers[b]] = cost
    block = [number for costs in listed for number in (*sorted(costs), *map(costs.get, sorted(costs)))]
    lengths = np.array([len(costs) for costs in listed])
    starts = add_block(np.array(block, float)) + 2 * (lengths.cumsum() - lengths)
    default = np.full(len(keys), 1.0 if term.default is None else term.default)
    labels = _numbered(label for _, label in features)
    return np.column_stack([starts[keys], lengths[keys], keys, labels, default])

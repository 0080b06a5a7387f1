"""Keeps the labels of many graphs as arrays, so that selecting some of them takes no Python loop."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.costs.labels import ON_VECTORS, Labels
from solvers.costs.resolved_rule import ResolvedRule
from solvers.graphs.values import frozen_keys


class LabelArrays:
    """Holds the labels of a batch's graphs, from which `only` selects those of one cost table.

    The arrays are made when first needed. By then `check_comparable` has found the vectors equally long.
    """

    def __init__(self, labels: Labels, resolved: ResolvedRule) -> None:
        self._labels, self._resolved = labels, resolved

    @cached_property
    def removals(self) -> tuple[float, float, float]:
        """Return the least, the mean and the greatest cost of removing a label."""
        removal = self._labels.removal if len(self._labels.removal) else np.zeros(1)
        return float(removal.min()), float(removal.mean()), float(removal.max())

    def only(self, chosen: NDArray[np.integer[Any]]) -> Labels:
        """Return the labels with the `chosen` numbers, in that order."""
        examples, features, numbered = self._arrays
        numbers = {names: (keys, numbers[chosen]) for names, (keys, numbers) in numbered.items()}
        removal = self._labels.removal[chosen]
        return Labels([], examples[chosen], removal, [values[chosen] for values in features], [], numbers)

    @cached_property
    def _arrays(self) -> tuple[Any, list[Any], dict[tuple[str, ...], Any]]:
        """Return the examples and each term's features as arrays, and the value of `Labels.numbered`."""
        labels, rule = self._labels, self._resolved.rule
        features = [
            np.array(values, float) if term.metric in ON_VECTORS else np.fromiter(values, object)
            for term, values in zip(rule.terms, labels.features, strict=True)
        ]
        numbered = {}
        for names in (
            self._resolved.compared,
            rule.mismatch.attributes if rule.mismatch else [],
            rule.require or [],
        ):
            keys: dict[Hashable, int] = {}
            numbers = [keys.setdefault(key, len(keys)) for key in frozen_keys(labels.examples, names)]
            numbered[tuple(names)] = keys, np.array(numbers, np.int32)
        return np.fromiter(labels.examples, object), features, numbered

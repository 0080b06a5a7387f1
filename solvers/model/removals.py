"""Factors out the cost of the node removals that no map avoids, where removals dwarf all other edits.

Gains are differences against deleting and inserting everything. With removals of 10^12, a gain has no digits
left for an edit that costs 1. So both back ends search with cheaper removals, and add a fixed cost back.

Say the source has `n` nodes and the target `m <= n`; the other case is the mirror image. Let `s` be the
greatest cost of substituting a node. The cheaper costs are

    delete'(i) = delete(i) - min delete + min(s, min delete)        insert'(k) = min(s, min insert)

and the fixed cost is `(n - m) * (min delete - min(s, min delete))`.

- **Bounds hold.** No removal costs more than before, and every map deletes at least `n - m` nodes. So every
  map costs at least its cheaper cost plus the fixed cost. This is true whatever `s` is.
- **Nothing is lost.** A map that matches all `m` target nodes costs exactly that sum. One of the two minima
  is at least `s`, so matching two more nodes never raises the cheaper cost, and `complete` turns any map into
  such a map. This needs every match to be allowed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints
from solvers.model.tolerance import MIN_GRANULARITY_OVER_ERROR, PROMISED_GRANULARITY, ROUNDING

# Removals are factored out from the ratio to the other edits at which their rounding would hide the promised
# granularity. That ratio falls as graphs grow, and is kept in this range: below it, costs are ordinary ones
# that users expect to be searched as they are.
_MIN_RATIO, _MAX_RATIO = 100.0, 1e5
# The greatest substitution is guessed as this many times the greatest cost that was seen. A wrong guess can
# only cost the proof, as the bounds hold. A power of two keeps the guess a multiple of the granularity.
_GUESS_MARGIN = 64


class SearchedRemovals(NamedTuple):
    """Holds the costs that a search uses for removing nodes, by label, and the cost that they leave out."""

    delete: Floats
    insert: Floats
    fixed_cost: float


class PairSize(NamedTuple):
    """Holds the sizes that decide how much the sums of a pair's costs are rounded."""

    source_nodes: int
    target_nodes: int
    terms: int  # in the sum of a map's gain

    @classmethod
    def of(cls, source: Any, target: Any) -> "PairSize":
        """Return the size of a pair, given the arrays that either back end makes of its graphs."""
        nodes, other_nodes = len(source.node_label), len(target.node_label)
        terms = 1 + min(nodes + len(source.edge_label), other_nodes + len(target.edge_label))
        return cls(nodes, other_nodes, terms)


def removals_dwarf(delete: Floats, insert: Floats, other_cost: float, size: PairSize) -> bool:
    """Return whether removing nodes costs so much more than `other_cost` that it should be factored out."""
    if not (len(delete) and len(insert)) or delete.item(0) + insert.item(0) <= _MIN_RATIO * other_cost:
        return False  # the usual case, decided without a pass over the labels
    error_per_ratio = ROUNDING * max(size.source_nodes, size.target_nodes) * size.terms
    ratio = PROMISED_GRANULARITY / (MIN_GRANULARITY_OVER_ERROR * error_per_ratio)
    return bool(delete.min() + insert.min() > min(max(ratio, _MIN_RATIO), _MAX_RATIO) * other_cost)


def factor_out(
    delete: Floats, insert: Floats, max_substitution: float, max_edge_cost: float, size: PairSize
) -> SearchedRemovals | None:
    """Return cheaper removals and the fixed cost, or None if the costs are best searched as they are.

    `max_substitution` is infinite if some match is not allowed.
    """
    if max_substitution == math.inf or not removals_dwarf(
        delete, insert, max(max_substitution, max_edge_cost), size
    ):
        return None
    return _cheaper_removals(delete, insert, max_substitution, size)


def factor_out_by_guess(
    delete: Floats, insert: Floats, max_seen: float, size: PairSize
) -> SearchedRemovals | None:
    """Do as `factor_out` where only some substitutions are known. No edge or known one costs over `max_seen`.

    The costs that were seen decide whether removals are huge, as a full table would. The guess need only be
    far below the removals, so that replacing them gains some digits.
    """
    guess = _GUESS_MARGIN * max_seen
    if guess and removals_dwarf(delete, insert, max_seen, size):
        is_worthwhile = delete.min() + insert.min() > _MIN_RATIO * guess
        return _cheaper_removals(delete, insert, guess, size) if is_worthwhile else None
    return None


def _cheaper_removals(
    delete: Floats, insert: Floats, max_substitution: float, size: PairSize
) -> SearchedRemovals:
    """Return the costs of the module's formula, with `max_substitution` as `s`."""
    cheaper, fixed_cost = [], 0.0
    surplus = size.source_nodes - size.target_nodes
    for costs, removed in ((delete, surplus), (insert, -surplus)):
        least = float(costs.min())
        cheapest = min(max_substitution, least)
        if removed > 0:
            cheaper.append(costs - least + cheapest)
            fixed_cost = removed * (least - cheapest)
        else:
            cheaper.append(np.full(len(costs), cheapest))
    return SearchedRemovals(cheaper[0], cheaper[1], fixed_cost)


def complete(image: Ints, target_nodes: int) -> Ints:
    """Return the map with as many of the left-over nodes as possible matched too."""
    rows, free = np.flatnonzero(image < 0), np.setdiff1d(np.arange(target_nodes), image)
    full = image.copy()
    full[rows[: len(free)]] = free[: len(rows)]
    return full

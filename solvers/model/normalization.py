"""Divides distances by a denominator that depends on the sizes of a pair's graphs.

A graph's *size* is the cost of removing all of it, or under `mean_nodes` half its number of nodes. A pair's
denominator is the sum of its two sizes, or under `larger` the greater. So it is known before any search, and
a threshold on the normalised distance is a threshold on the cost: the one times the denominator.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.model.tolerance import ROUNDING
from solvers.requests.checking import CheckedRequest, LabelledGraph
from solvers.requests.fields import Normalization

# Numbers with up to six decimals are divided as whole numbers, so that 0.1 / 0.3 ties with 0.3 / 0.9.
_DECIMAL_SCALE = 1e6


def combined(normalize: Normalization | None, source_size: Any, target_size: Any) -> Any:
    """Return the denominator of graphs with these sizes. Takes numbers, or arrays of them."""
    return np.maximum(source_size, target_size) if normalize == "larger" else source_size + target_size


def denominator_of(checked: CheckedRequest) -> float:
    """Return the denominator that the request's `normalize` picks, which by default is that of `total`."""
    normalize = checked.request.normalize
    sizes = _size(normalize, checked.labelled_source), _size(normalize, checked.labelled_target)
    return float(combined(normalize, *sizes))


def _size(normalize: Normalization | None, labelled: LabelledGraph) -> float:
    if normalize == "mean_nodes":
        return len(labelled.graph.ids) / 2
    return sum(
        math.fsum(labels.removal[labels.of_element].tolist()) for labels in (labelled.nodes, labelled.edges)
    )


def cost_threshold(checked: CheckedRequest) -> float | None:
    """Return the request's `threshold` as a cost, or None if it has none."""
    threshold = checked.request.threshold
    if threshold is None or checked.request.normalize is None:
        return threshold
    denominator = denominator_of(checked)
    return threshold * denominator if denominator else math.inf  # every path is then at 0


def normalized(distance: float, denominator: float) -> float:
    """Return the quotient, or 0 if the denominator is 0."""
    if not denominator:
        return 0.0
    (above, is_decimal), (below, is_decimal_too) = _scaled(distance), _scaled(denominator)
    if is_decimal and is_decimal_too:
        return float(above / below)
    return 1.0 if _is_one(distance / denominator) else distance / denominator


def all_normalized(distances: NDArray[np.float64], denominators: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return `normalized` of each distance. The denominators must be positive."""
    with np.errstate(all="ignore"):  # a distance is NaN or infinite where a pair has no path
        (above, is_decimal), (below, is_decimal_too) = _scaled(distances), _scaled(denominators)
        quotients = distances / denominators
        quotients = np.where(_is_one(quotients), 1.0, quotients)
        return np.where(is_decimal & is_decimal_too, above / below, quotients)


def _is_one(quotient: Any) -> Any:
    """Return whether a quotient is 1 but for rounding, as for two sums of the same costs."""
    return abs(quotient - 1) <= 2 * ROUNDING


def _scaled(cost: Any) -> tuple[Any, Any]:
    """Return the nearest whole number of millionths, and whether it differs by rounding alone."""
    scaled = cost * _DECIMAL_SCALE
    whole = (scaled + 0.5) // 1
    return whole, abs(scaled - whole) <= ROUNDING * scaled

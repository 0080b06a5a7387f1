"""Draws new initial maps from the assignments of earlier local optima (RANDPOST, Boria et al.)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, Ints
from solvers.kernels.jit import kernel
from solvers.model.problem import Problem

# After a repeated map, each try adds this share of a row's total score, spread evenly over the row.
_FLATTENING = (0.0, 0.0, 0.02, 0.05, 0.1, 0.3, 1.0)


class LocalOptimum(NamedTuple):
    """Holds a map at which a local search ended, and its gain."""

    image: Ints
    gain: float


@kernel
def _draw_map(scores: FloatMatrix, smoothing: float, chances: Floats, uncovered: Floats, image: Ints) -> None:
    """Row by row, draw an uncovered column in proportion to its score. The last column deletes."""
    rows, columns = scores.shape
    for i in range(rows):
        total = 0.0
        for k in range(columns):
            total += (scores[i, k] + smoothing) * uncovered[k]
        left = chances[i] * total
        image[i] = -1
        for k in range(columns - 1):
            left -= (scores[i, k] + smoothing) * uncovered[k]
            if left < 0:
                image[i], uncovered[k] = k, 0.0
                break


class Scores:
    """Holds the paper's matrix M, which is large for assignments that are part of many cheap local optima."""

    def __init__(self, problem: Problem, penalty: float) -> None:
        rows, columns = problem.node_gain.shape
        self.matrix = np.zeros((rows, columns + 1))
        self._penalty = penalty

    def update(self, optima: list[LocalOptimum], best_gain: float, bound: float) -> None:
        """Count each optimum `1 - η + η (UB - LB) / (cost - LB)` times."""
        for image, gain in optima:
            closeness = (bound - best_gain) / (bound - gain) if gain < best_gain < bound else 1.0
            self.matrix[np.arange(len(image)), image] += 1 - self._penalty + self._penalty * closeness

    def different_maps(self, rng: np.random.Generator) -> Iterator[Ints]:
        """Yield maps without end. They differ, unless there are so few that several tries find no other."""
        rows, columns = self.matrix.shape
        mean_score = self.matrix[0].mean()
        seen: set[bytes] = set()
        while True:
            image = np.empty(rows, np.int32)
            for share in _FLATTENING:
                _draw_map(self.matrix, share * mean_score, rng.random(rows), np.ones(columns), image)
                if image.tobytes() not in seen:
                    break
            seen.add(image.tobytes())
            yield image

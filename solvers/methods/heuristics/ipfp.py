"""Runs the integer projected fixed point method on the compact quadratic program (Bougleux, Gaüzère, Brun).

Over fractional maps X the gain is `f(X) = w.X + X.QX / 2`, which is the paper's objective subtracted from
a constant. Q is never built: the gradient `w + QX` moves with X, and QB is sparse for a binary B.
"""

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Ints, Longs
from solvers.kernels.assignment import Assignment, new_assignment
from solvers.kernels.jit import inner, kernel
from solvers.methods.bounds.star_assignment import assign_in_time
from solvers.methods.heuristics.moves import should_end_round, spread
from solvers.methods.heuristics.multi_start import multi_start
from solvers.model.problem import Problem
from solvers.requests.options import IpfpOptions
from solvers.search.incumbent import Incumbent, offer_map
from solvers.search.launch import Algorithm
from solvers.search.state import Search

_NEGLIGIBLE = 1e-9  # an entry of X below this counts as 0


@inner
def _move_towards(
    problem: Problem, point: FloatMatrix, gradient: FloatMatrix, image: Ints, step: float
) -> float:
    """Move X by `step` of the way to a map, and return `gradient . X`."""
    rows, columns = point.shape
    for i in range(rows):
        for k in range(columns):
            point[i, k] *= 1 - step
            gradient[i, k] = (1 - step) * gradient[i, k] + step * problem.node_gain[i, k]
    for i in range(rows):
        if image[i] >= 0:
            point[i, image[i]] += step
            spread(problem, gradient, i, image[i], step)
    total = 0.0
    for i in range(rows):
        for k in range(columns):
            total += gradient[i, k] * point[i, k]
    return total


@inner
def _penalise_zeros(point: FloatMatrix) -> None:
    """Make the zeros of X negative, so that its projection matches no pair outside it."""
    for i in range(point.shape[0]):
        for k in range(point.shape[1]):
            point[i, k] -= _NEGLIGIBLE


@kernel
def _iterate(
    problem: Problem,
    incumbent: Incumbent,
    round_over: Longs,
    image: Ints,
    iterations: int,
    epsilon: float,
    point: FloatMatrix,
    gradient: FloatMatrix,
    work: Assignment,
) -> None:
    """Take Frank-Wolfe steps from `image`, and leave the best binary map that was met in it.

    The last assignment projects X instead of the gradient.
    """
    best = value = offer_map(problem, incumbent, image)
    vertex, step, converged = image, 1.0, False
    for iteration in range(iterations + 1):
        if should_end_round(incumbent, round_over):
            return
        here = _move_towards(problem, point, gradient, vertex, step)
        projecting = converged or iteration == iterations
        if projecting:
            _penalise_zeros(point)
        slope = assign_in_time(point if projecting else gradient, work, incumbent) - here
        vertex = work.image
        gain = offer_map(problem, incumbent, vertex)
        if gain > best:
            best = gain
            for i in range(len(image)):
                image[i] = vertex[i]
        if projecting:
            return
        converged = slope <= epsilon * (problem.base_cost - value) + problem.rounding_error
        # On the segment to the vertex, f is `value + slope t + curvature t^2`.
        curvature = gain - value - slope
        step = max(0.0, min(1.0, -slope / (2 * curvature))) if curvature < 0 else 1.0
        value += step * (slope + step * curvature)


class Ipfp:
    """Runs IPFP on one thread, as a `LocalSearch`."""

    def __init__(
        self, problem: Problem, search: Search, options: IpfpOptions, rng: np.random.Generator | None = None
    ) -> None:
        rows, columns = problem.node_gain.shape
        self._state = problem, search.incumbent
        self._limits = options.iterations, options.epsilon
        self._point, self._gradient = np.zeros((2, rows, columns))
        self._work = new_assignment(rows, columns)

    def improve(self, image: Ints, round_over: Longs | None = None) -> None:
        """Improve `image` in place. It must hold no forbidden pair."""
        round_over = np.zeros(1, np.int64) if round_over is None else round_over
        _iterate(*self._state, round_over, image, *self._limits, self._point, self._gradient, self._work)


def run(problem: Problem, search: Search, options: IpfpOptions) -> None:
    multi_start(problem, search, options, Ipfp)


ALGORITHM = Algorithm(run)

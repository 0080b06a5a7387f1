"""Records one solver's work on one pair, as its caller saw it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from benchmarks.audit import WrongAnswer, at_most, check_bounds, check_result
from benchmarks.pairs import Pair


class Bounds(NamedTuple):
    seconds: float
    upper: float
    lower: float = 0.0


@dataclass(frozen=True)
class Run:
    """Holds one run. `distance` is infinite if no path came, and `progress` has the bounds before the end."""

    pair: Pair
    seconds: float
    distance: float = math.inf
    lower_bound: float = 0.0
    proved: bool = False
    progress: Sequence[Bounds] = ()

    @property
    def history(self) -> list[Bounds]:
        return [*self.progress, Bounds(self.seconds, self.distance, self.lower_bound)]

    def seconds_to(self, distance: float) -> float:
        """Return when it first had a path this cheap, or infinity if it never had."""
        return min((at.seconds for at in self.history if at_most(at.upper, distance)), default=math.inf)

    @property
    def seconds_to_optimum(self) -> float:
        """Return when it found the optimum. Where no distance is known, only a proof shows that it did."""
        if self.proved:
            return self.seconds_to(self.distance)
        return math.inf if self.pair.known is None else self.seconds_to(self.pair.known)

    @property
    def seconds_to_proof(self) -> float:
        return self.seconds if self.proved else math.inf

    def extended_to_limit(self, time_limit: float) -> "Run":
        """Return the run, as lasting to the limit if it is unproved, so that giving up never looks fast."""
        if self.proved or self.seconds >= time_limit:
            return self
        return replace(self, seconds=time_limit, progress=self.history)


Solver = Callable[[Pair, float], Run]
"""Solves a pair within a time limit."""


def checked_run(pair: Pair, seconds: float, result: dict[str, Any], progress: Sequence[Bounds] = ()) -> Run:
    """Check one of anyged's results and every bound that it announced, and return its run."""
    check_result(pair, result)
    run = Run(pair, seconds, result["distance"], result["lower_bound"], result["optimal"], progress)
    for before, after in pairwise(run.history):
        check_bounds(pair, before.lower, before.upper)
        if not (at_most(after.upper, before.upper) and at_most(before.lower, after.lower)):
            raise WrongAnswer(pair, f"the bounds got worse, from {before} to {after}")
    return run

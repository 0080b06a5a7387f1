"""Chooses the next move adaptively: each gets work in proportion to its weight and its recent success.

Work is counted and never timed, so that a seed fixes the search. One unit is about a nanosecond.
"""

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from threading import Lock
from typing import NamedTuple

# A run that improves the map raises its move's success to at least the first, and multiplies it by the
# second, up to the third. So one success revives a move, and none can crowd out the rest.
_REVIVED_SUCCESS, _SUCCESS_GROWTH, _MAX_SUCCESS = 0.5, 1.5, 3.0
_SUCCESS_DECAY = 0.8  # for each run in vain
_MIN_BOOKED_WORK = 1e5  # so that a move's first run counts while it lasts


class Move(Enum):
    """Names a way to a better map. `moves.SparseImprover` carries it out."""

    EJECTION_CHAINS = auto()
    SWAPS = auto()
    RESTART = auto()
    RUIN_AND_RECREATE = auto()
    HUBS_BY_DEGREE = auto()
    NEAR_LABELS = auto()
    SOFT_MATCHING = auto()
    GRADUATED_ASSIGNMENT = auto()


class MoveWeight(NamedTuple):
    """Holds a move's claim to work, relative to the other moves."""

    usual: float
    least: float  # what is left of it after many runs in vain


@dataclass
class MoveStatistics:
    """Holds how often a move has begun, the work that it has had, and the factor on its usual weight."""

    runs: int = 0
    work: float = 0.0
    success: float = 1.0


class MoveSelector:
    """Keeps the statistics of the moves on all threads, and chooses by them."""

    def __init__(self) -> None:
        self.statistics: defaultdict[Move, MoveStatistics] = defaultdict(MoveStatistics)
        self.work = self._work_at_best = 0.0
        self._lock = Lock()

    def begin(self, weights: dict[Move, MoveWeight]) -> tuple[Move, int]:
        """Return the move that has had the least work for its weight, and how often it has run before."""

        def work_per_weight(move: Move) -> float:
            statistics, weight = self.statistics[move], weights[move]
            return (statistics.work + 1) / max(weight.usual * statistics.success, weight.least)

        with self._lock:
            move = min(weights, key=work_per_weight)
            statistics = self.statistics[move]
            statistics.runs += 1
            # Book the work of a mean run now, so that other threads choose another move meanwhile.
            statistics.work += statistics.work / statistics.runs + _MIN_BOOKED_WORK
            return move, statistics.runs - 1

    def end(self, move: Move, work: float, improved: bool) -> None:
        """Replace the work that `begin` booked by the work that was done, and record the outcome."""
        with self._lock:
            statistics = self.statistics[move]
            booked = statistics.work / (statistics.runs + 1)
            statistics.work = max(statistics.work - booked, 0.0) + work
            self.work += work
            if improved:
                revived = max(statistics.success, _REVIVED_SUCCESS)
                statistics.success = min(_MAX_SUCCESS, _SUCCESS_GROWTH * revived)
                self._work_at_best = self.work
            else:
                statistics.success *= _SUCCESS_DECAY

    def is_idle(self, patience: float) -> bool:
        """Return whether the work since the last improvement exceeds `patience`, and half the work before."""
        return self.work - self._work_at_best > max(patience, self._work_at_best / 2)

"""One query's search: its targets come up in the order of their lower bounds, until none can be listed."""

import heapq
import threading
from collections.abc import Callable

import numpy as np

from solvers.collection.filters import Filter
from solvers.collection.plan import Plan
from solvers.collection.ranking import Ranking
from solvers.collection.records import Journal, Outcome, Records, closing
from solvers.model.tolerance import with_slack

# Targets that get the bound of stars in one call.
_BLOCK = 64


class Query:
    """One shard of one row. Threads may share it."""

    def __init__(
        self, plan: Plan, row: int, shard: int, journal: Journal, bounds: Callable[[], Filter]
    ) -> None:
        self.row = row
        self._shard, self._journal, self._new_filter = shard, journal, bounds
        self._columns = plan.columns_of(row, shard)
        self._ranking = Ranking(plan)
        self._known: set[int] = set()
        self._filter: Filter | None = None
        self._ready: list[tuple[float, int]] = []
        self._unsettled = len(self._columns)
        self._in_hand = 0
        self._closed = False
        self._lock = threading.Lock()

    def learn(self, records: Records) -> None:
        """Take in pairs that were solved elsewhere, or in an earlier attempt."""
        own = records[records["row"] == self.row]
        with self._lock:
            for column, distance in zip(own["column"].tolist(), own["distance"].tolist(), strict=True):
                self._rank(column, distance)

    def take(self, is_halted: Callable[[], bool]) -> tuple[int, float, float] | None:
        """The most promising target, with its cut-off and its lower bound. `settle` it once solved."""
        with self._lock:
            if self._closed:
                return None
            bounds = self._filter or self._start()
            while not is_halted():
                if self._needs_refining():
                    self._refine(bounds)
                elif not self._ready or self._ranking.rules_out(self._ready[0][0]):
                    self._close()
                    break
                else:
                    floor, column = heapq.heappop(self._ready)
                    if not self._ranking.rules_out(floor, column):
                        self._in_hand += 1
                        return column, self._ranking.cutoff(column), floor
        return None

    def refutes(self, column: int, cutoff: float) -> bool:
        """Whether a target that was taken can be ruled out without a full search."""
        return self._filter is not None and self._filter.refutes(column, cutoff)

    def settle(self, outcome: Outcome) -> None:
        with self._lock:
            self._rank(outcome.column, outcome.distance)
            self._journal.add(outcome)
            self._in_hand -= 1
            self._unsettled -= 1

    def _rank(self, column: int, distance: float) -> None:
        if column not in self._known:
            self._known.add(column)
            self._ranking.add(distance, column)

    def _start(self) -> Filter:
        self._filter = self._new_filter()
        columns = self._columns[~np.isin(self._columns, list(self._known))] if self._known else self._columns
        self._unsettled = len(columns)
        by_size = self._filter.by_size(columns)
        order = by_size.argsort(kind="stable")
        self._waiting, self._by_size = columns[order], by_size[order]
        return self._filter

    def _needs_refining(self) -> bool:
        if not len(self._waiting) or self._ranking.rules_out(least := self._by_size.item(0)):
            return False
        return not self._ready or least < self._ready[0][0]

    def _refine(self, bounds: Filter) -> None:
        cutoff = self._ranking.cutoff()
        count = int(self._by_size[:_BLOCK].searchsorted(with_slack(cutoff), "right"))
        columns, self._waiting = self._waiting[:count], self._waiting[count:]
        floors = np.maximum(bounds.by_stars(columns, cutoff), self._by_size[:count])
        self._by_size = self._by_size[count:]
        hopeful = floors <= with_slack(cutoff)
        for candidate in zip(floors[hopeful].tolist(), columns[hopeful].tolist(), strict=True):
            heapq.heappush(self._ready, candidate)

    def _close(self) -> None:
        """With a pair still in hand, the thread that has it comes back and closes."""
        if not self._in_hand:
            self._closed, self._filter = True, None
            self._journal.add(closing(self.row, self._shard), self._unsettled)

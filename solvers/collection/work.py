"""One part of a batch, worked on by threads that solve one pair each."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import cached_property, partial

import numpy as np

from solvers.collection.batch import Batch
from solvers.collection.catalog import Catalog
from solvers.collection.filters import Filter
from solvers.collection.pacing import Pacer
from solvers.collection.pair_solver import PairFolder, PairSolver
from solvers.collection.plan import Plan
from solvers.collection.query import Query
from solvers.collection.records import RULED_OUT, Journal, Outcome, PausedPairs, Records, closing

_POLL_SECONDS = 0.02


class Prepared:
    """All that the parts of a batch share within a process."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.folder = PairFolder(batch)

    @cached_property
    def _targets(self) -> Catalog:
        return Catalog([self.batch.targets[at] for at in range(len(self.batch.targets))], self.batch.costs)

    def filter_for(self, row: int) -> Filter:
        costs = self.batch.costs
        return Filter(Catalog([self.batch.sources[row]], costs), self._targets, costs)


class Work(ABC):
    """Outcomes go to `journal`. Set `winding_down` to let the pairs in hand finish, and start no more."""

    def __init__(
        self, prepared: Prepared, plan: Plan, part: int, earlier: Records, paused: PausedPairs
    ) -> None:
        self.journal = Journal()
        self.solver = PairSolver(prepared.folder, paused)
        self.winding_down = False
        self._left_early = False
        self._pacer = Pacer()
        self._lock = threading.Lock()
        self._prepared, self._plan = prepared, plan
        self._take_up(plan, part, earlier)

    def run(self, threads: int, watch: Callable[[], None]) -> bool:
        """Whether the part is complete. Meanwhile `watch` is called on this thread, which Ctrl-C reaches."""
        with ThreadPoolExecutor(threads, "anyged-batch") as pool:
            try:
                lanes = [pool.submit(self._lane) for _ in range(threads)]
                while wait(lanes, _POLL_SECONDS, FIRST_EXCEPTION).not_done:
                    for lane in lanes:
                        if lane.done():
                            lane.result()
                    watch()
            finally:
                self.solver.halt()
        for lane in lanes:
            lane.result()
        return not self._left_early

    def learn(self, records: Records) -> None:  # noqa: B027 (a matrix has nothing to learn)
        """Take in what other parts have found."""

    @abstractmethod
    def _take_up(self, plan: Plan, part: int, earlier: Records) -> None: ...

    @abstractmethod
    def _lane(self) -> None: ...

    def _must_leave(self) -> bool:
        """Asked before each pair."""
        self._pacer.await_turn()
        leaving = self.winding_down or self.solver.halted
        if leaving:
            self._left_early = True
        return leaving


class MatrixWork(Work):
    def _take_up(self, plan: Plan, part: int, earlier: Records) -> None:
        solved = set(zip(earlier["row"].tolist(), earlier["column"].tolist(), strict=True))
        self.journal.done = len(solved)
        self._pairs = (pair for pair in plan.pairs_of(part) if pair not in solved)

    def _lane(self) -> None:
        while (pair := self._next_pair()) and not self._must_leave():
            if outcome := self.solver.solve(*pair):
                self.journal.add(outcome)
            else:
                self._left_early = True

    def _next_pair(self) -> tuple[int, int] | None:
        with self._lock:
            return next(self._pairs, None)


class SearchWork(Work):
    def _take_up(self, plan: Plan, part: int, earlier: Records) -> None:
        ends = earlier[earlier["column"] < 0]
        closed = set(zip(ends["row"].tolist(), ends["column"].tolist(), strict=True))
        units = [unit for unit in plan.queries_of(part) if closing(*unit)[:2] not in closed]
        self._known = earlier[np.isin(earlier["row"], [row for row, _ in units])]
        finished = set(plan.queries_of(part)).difference(units)
        self.journal.done = len(self._known) + sum(len(plan.columns_of(*unit)) for unit in finished)
        self._units = iter(units)
        self._rivals = self._known[:0]
        self._open: list[Query] = []

    def learn(self, records: Records) -> None:
        self._rivals = records
        for query in self._open.copy():
            query.learn(records)

    def _lane(self) -> None:
        for query in self._queries():
            while not self._must_leave() and (candidate := query.take(lambda: self.solver.halted)):
                column, cutoff, floor = candidate
                if query.refutes(column, cutoff):
                    query.settle(Outcome(query.row, column, RULED_OUT, cutoff, []))
                elif outcome := self.solver.solve(query.row, column, cutoff, floor):
                    query.settle(outcome)
            if self.solver.halted or self._left_early:
                self._left_early = True
                return

    def _queries(self) -> Iterator[Query]:
        """A query to itself while there are any, and then a share in those of other threads."""
        while query := self._open_next():
            yield query
            self._open.remove(query)
        yield from self._open.copy()

    def _open_next(self) -> Query | None:
        with self._lock:
            if (unit := next(self._units, None)) is None:
                return None
            query = Query(self._plan, *unit, self.journal, partial(self._prepared.filter_for, unit[0]))
            query.learn(self._known)
            query.learn(self._rivals)
            self._open.append(query)
            return query


def new_work(prepared: Prepared, plan: Plan, part: int, earlier: Records, paused: PausedPairs) -> Work:
    """What is left of a part, given its `earlier` records."""
    return (SearchWork if plan.is_search else MatrixWork)(prepared, plan, part, earlier, paused)

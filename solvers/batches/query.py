"""One query's search. For `k` neighbours its radius grows, so that far targets cost a filter alone."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.batches.filter_verify.blocks import Terms
from solvers.batches.filter_verify.counts import sift_by_sizes
from solvers.batches.filter_verify.pricing import Pricer
from solvers.batches.filter_verify.rounding import bound_of, limit_of
from solvers.batches.lane import SharedBlock, Turn
from solvers.batches.plan import PartPlan
from solvers.batches.ranking import Ranking
from solvers.batches.records import Chunk, Cursor, Journal, Outcome, Records
from solvers.batches.stretch import Stretch

# The most targets that are filtered at once, which takes some hundredths of a second.
_MAX_COLUMNS = 2**19
# Where each stretch has tables of its own, so many are looked at to end it.
_MAX_PRICED = 2**14


class Task(NamedTuple):
    """A turn in the loop, and then the hard pair that it may end at."""

    block: SharedBlock
    terms: Terms
    mark: Cursor


class Hard(NamedTuple):
    column: int
    cutoff: float
    floor: float


class Query:
    """One shard of one row. Threads may share it: each calls `take`, `report` and then `finish`."""

    def __init__(
        self, plan: PartPlan, row: int, shard: int, journal: Journal, pricer: Pricer, terms: Terms
    ) -> None:
        self.row = row
        self._unit, self._k, self._journal, self._pricer, self._terms = (
            (row, shard),
            plan.k,
            journal,
            pricer,
            terms,
        )
        self._columns = plan.columns_of(row, shard)
        self._ranking = Ranking(plan)
        self._known: set[int] = set()
        self._mark = self._resumed = journal.marks.get(self._unit, Cursor())
        self._next = self._before(self._mark.first)  # the place of the first column that no stretch has had
        self._recorded: list[int] = []  # the columns that have a record, and that the mark has not passed
        self._counted = 0  # in the journal's `done`
        self._stretch: Stretch | None = None
        self._in_hand: list[Cursor] = []
        self._in_loop = 0
        self._closed = False
        self._changed = threading.Condition()

    def learn(self, records: Records, are_own: bool = False) -> None:
        """Take in pairs that were solved in other shards, or in an earlier attempt at this one."""
        if len(records):
            own = records[(records["row"] == self.row) & (records["column"] >= 0)]
            with self._changed:
                self._rank(own["column"].tolist(), own["distance"].tolist(), are_own)

    def take(self, is_halted: Callable[[], bool]) -> Task | None:
        """None once nothing is left for this thread."""
        with self._changed:
            while not (self._closed or is_halted()):
                stretch = self._stretch
                if stretch and stretch.block and not stretch.block.is_taken:
                    return self._new_task(stretch, stretch.block)
                if self._in_loop:
                    self._changed.wait(0.05)
                elif not self._advance():
                    self._close()
                    break
        return None

    def report(self, task: Task, turn: Turn) -> Hard | None:
        with self._changed:
            block, floors, hard = task.block, task.block.pairs.floors, None
            if len(turn.solved):
                floors[turn.solved] = math.inf
                self._rank(block.columns[turn.solved].tolist(), turn.distances.tolist())
                self._journal.add(turn.chunk, 0)
            if turn.hard is not None:
                column, floor = block.columns.item(turn.hard), bound_of(floors[turn.hard], block.tables.step)
                floors[turn.hard] = math.inf
                if not self._ranking.rules_out(floor, column):
                    hard = Hard(column, self._ranking.cutoff(column), floor)
            self._in_loop -= 1
            self._changed.notify_all()
            return hard

    def finish(self, task: Task, outcome: Outcome | None) -> None:
        """With the outcome of its hard pair, if it had one. A task whose pair was paused is not finished."""
        with self._changed:
            if outcome:
                self._rank([outcome.column], [outcome.distance])
                self._journal.add(Chunk.of([outcome]), 0)
            self._in_hand.remove(task.mark)
            self._move_mark()
            mark = min([self._mark, *self._in_hand])
            self._recorded = [column for column in self._recorded if column >= mark.first]
            # The last pair counts only with the closing record.
            done = min(self._before(mark.first) + len(self._recorded), len(self._columns) - 1)
            self._journal.mark(self._unit, mark, done - self._counted)
            self._counted = done

    def _new_task(self, stretch: Stretch, block: SharedBlock) -> Task:
        self._move_mark()
        self._in_hand.append(self._mark)
        self._in_loop += 1
        best, terms = self._ranking.best, self._terms
        if self._k:
            last = best[-1][1] if len(best) == self._k else 0
            cutoffs = (min(self._ranking.cutoff(column), stretch.radius) for column in (last, last + 1))
            # It comes back for new cut-offs as they begin to fall.
            room = min(max(self._k - len(best), self._k // 8 + 1), terms.most_found)
            terms = terms._replace(
                most_found=room, cutoff=next(cutoffs), last=last, later_cutoff=next(cutoffs)
            )
        return Task(block, terms, self._mark)

    def _move_mark(self) -> None:
        """Up to the first target that no thread has taken."""
        stretch = self._stretch
        if stretch and (block := stretch.block):
            taken = block.taken
            column = block.columns.item(taken) if taken < len(block.columns) else stretch.columns.item(-1) + 1
            is_last = stretch.radius >= self._ranking.cutoff()
            reached = Cursor(column) if is_last else Cursor(stretch.columns.item(0), stretch.radius, column)
            self._mark = max(self._mark, reached)

    def _advance(self) -> bool:
        """To the next round, or to the next stretch. False if there is neither."""
        cutoff, stretch = self._ranking.cutoff(), self._stretch
        if stretch and stretch.radius < cutoff:
            stretch.close_round()
            radius = stretch.widened(cutoff, self._k - len(self._ranking.best)) if self._k else cutoff
            if radius is not None:
                stretch.open_round(radius)
                return True
        self._stretch = None
        if self._next < len(self._columns):
            self._stretch = self._new_stretch(cutoff)
            return True
        return False

    def _new_stretch(self, cutoff: float) -> Stretch | None:
        pricer, resumed = self._pricer, self._resumed
        columns = self._columns[self._next :][: _MAX_COLUMNS if pricer.is_whole else _MAX_PRICED]
        self._next += len(columns)
        kept, floors = np.empty_like(columns), np.empty(len(columns))
        count = sift_by_sizes(pricer.sizes_only, self.row, columns, limit_of(cutoff, 0.0), kept, floors)
        columns, floors = kept[:count], floors[:count]
        if self._known:
            is_open = ~np.isin(columns, list(self._known))
            columns, floors = columns[is_open], floors[is_open]
        count = len(columns) if pricer.is_whole else pricer.fitting(np.full_like(columns, self.row), columns)
        if count < len(columns):
            self._next, columns, floors = self._before(columns.item(count)), columns[:count], floors[:count]
        if not len(columns):
            return None
        stretch = Stretch(pricer.tables(np.array([self.row], np.int32), columns), self.row, columns, floors)
        if columns[0] < resumed.column:
            stretch.take_up(resumed.radius, resumed.column)
        return stretch

    def _before(self, column: int) -> int:
        return int(self._columns.searchsorted(np.int32(column)))

    def _rank(self, columns: list[int], distances: list[float], are_own: bool = True) -> None:
        self._recorded += columns if are_own else []
        for column, distance in zip(columns, distances, strict=True) if self._k else ():
            if column not in self._known:
                self._ranking.add(distance, column)
        self._known.update(columns)

    def _close(self) -> None:
        """With a pair still in hand, the thread that has it comes back and closes."""
        if not self._in_hand:
            self._closed = True
            self._journal.close(self._unit, len(self._columns) - self._counted)

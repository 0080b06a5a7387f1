"""One query's search. For `k` neighbours its radius grows, so that far targets cost a filter alone."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.batches.candidates import CandidateChunk
from solvers.batches.filter_verify.blocks import Cutoffs
from solvers.batches.filter_verify.counts import filter_by_sizes
from solvers.batches.filter_verify.rounding import bound_of, limit_of
from solvers.batches.filter_verify.table_builder import TableBuilder
from solvers.batches.plan import PartPlan
from solvers.batches.ranking import Ranking
from solvers.batches.records import Chunk, Cursor, Outcome, RecordLog, Records
from solvers.batches.shared_block import BlockOutput, SharedBlock

# The most targets that are filtered at once, which takes some hundredths of a second.
_MAX_COLUMNS = 2**19
# Where each stretch has tables of its own, so many are looked at to end it.
_MAX_COLUMNS_PER_TABLE = 2**14


class QueryTask(NamedTuple):
    """A turn in the loop, and then the hard pair that it may end at."""

    block: SharedBlock
    cutoffs: Cutoffs
    cursor: Cursor


class HardPair(NamedTuple):
    column: int
    cutoff: float
    lower_bound: float


class Query:
    """One shard of one row. Threads may share it: each calls `take`, `report` and then `finish`."""

    def __init__(
        self,
        plan: PartPlan,
        row: int,
        shard: int,
        journal: RecordLog,
        table_builder: TableBuilder,
        cutoffs: Cutoffs,
    ) -> None:
        self.row = row
        self._unit, self._k, self._journal, self._table_builder, self._cutoffs = (
            (row, shard),
            plan.k,
            journal,
            table_builder,
            cutoffs,
        )
        self._columns = plan.columns_of(row, shard)
        self._ranking = Ranking(plan)
        self._known: set[int] = set()
        self._cursor = self._resumed = journal.cursors.get(self._unit, Cursor())
        self._next = self._before(self._cursor.first)  # the place of the first column that no stretch has had
        self._recorded: list[int] = []  # the columns that have a record, and that the mark has not passed
        self._counted = 0  # in the journal's `done`
        self._candidates: CandidateChunk | None = None
        self._unfinished: list[Cursor] = []
        self._in_kernel = 0
        self._closed = False
        self._changed = threading.Condition()

    def learn(self, records: Records, are_own: bool = False) -> None:
        """Take in pairs that were solved in other shards, or in an earlier attempt at this one."""
        if len(records):
            own = records[(records["row"] == self.row) & (records["column"] >= 0)]
            with self._changed:
                self._rank(own["column"].tolist(), own["distance"].tolist(), are_own)

    def take(self, is_halted: Callable[[], bool]) -> QueryTask | None:
        """None once nothing is left for this thread."""
        with self._changed:
            while not (self._closed or is_halted()):
                candidates = self._candidates
                if candidates and candidates.block and not candidates.block.is_taken:
                    return self._new_task(candidates, candidates.block)
                if self._in_kernel:
                    self._changed.wait(0.05)
                elif not self._advance():
                    self._close()
                    break
        return None

    def report(self, task: QueryTask, output: BlockOutput) -> HardPair | None:
        with self._changed:
            block, lower_bounds, hard = task.block, task.block.pairs.lower_bounds, None
            if len(output.solved):
                lower_bounds[output.solved] = math.inf
                self._rank(block.columns[output.solved].tolist(), output.distances.tolist())
                self._journal.add(output.chunk, 0)
            if output.hard is not None:
                column, lower_bound = (
                    block.columns.item(output.hard),
                    bound_of(lower_bounds[output.hard], block.tables.cost_granularity),
                )
                lower_bounds[output.hard] = math.inf
                if not self._ranking.rules_out(lower_bound, column):
                    hard = HardPair(column, self._ranking.cutoff(column), lower_bound)
            self._in_kernel -= 1
            self._changed.notify_all()
            return hard

    def finish(self, task: QueryTask, outcome: Outcome | None) -> None:
        """With the outcome of its hard pair, if it had one. A task whose pair was paused is not finished."""
        with self._changed:
            if outcome:
                self._rank([outcome.column], [outcome.distance])
                self._journal.add(Chunk.of([outcome]), 0)
            self._unfinished.remove(task.cursor)
            self._move_cursor()
            cursor = min([self._cursor, *self._unfinished])
            self._recorded = [column for column in self._recorded if column >= cursor.first]
            # The last pair counts only with the closing record.
            done = min(self._before(cursor.first) + len(self._recorded), len(self._columns) - 1)
            self._journal.save_cursor(self._unit, cursor, done - self._counted)
            self._counted = done

    def _new_task(self, candidates: CandidateChunk, block: SharedBlock) -> QueryTask:
        self._move_cursor()
        self._unfinished.append(self._cursor)
        self._in_kernel += 1
        best, cutoffs = self._ranking.best, self._cutoffs
        if self._k:
            last = best[-1][1] if len(best) == self._k else 0
            two_cutoffs = (
                min(self._ranking.cutoff(column), candidates.radius) for column in (last, last + 1)
            )
            # It comes back for new cut-offs as they begin to fall.
            max_solved = min(max(self._k - len(best), self._k // 8 + 1), cutoffs.max_solved)
            cutoffs = cutoffs._replace(
                max_solved=max_solved, cutoff=next(two_cutoffs), last=last, later_cutoff=next(two_cutoffs)
            )
        return QueryTask(block, cutoffs, self._cursor)

    def _move_cursor(self) -> None:
        """Up to the first target that no thread has taken."""
        candidates = self._candidates
        if candidates and (block := candidates.block):
            taken = block.taken
            column = (
                block.columns.item(taken) if taken < len(block.columns) else candidates.columns.item(-1) + 1
            )
            is_last = candidates.radius >= self._ranking.cutoff()
            reached = (
                Cursor(column) if is_last else Cursor(candidates.columns.item(0), candidates.radius, column)
            )
            self._cursor = max(self._cursor, reached)

    def _advance(self) -> bool:
        """To the next round, or to the next stretch. False if there is neither."""
        cutoff, candidates = self._ranking.cutoff(), self._candidates
        if candidates and candidates.radius < cutoff:
            candidates.close_round()
            radius = candidates.next_radius(cutoff, self._k - len(self._ranking.best)) if self._k else cutoff
            if radius is not None:
                candidates.open_round(radius)
                return True
        self._candidates = None
        if self._next < len(self._columns):
            self._candidates = self._next_candidates(cutoff)
            return True
        return False

    def _next_candidates(self, cutoff: float) -> CandidateChunk | None:
        table_builder, resumed = self._table_builder, self._resumed
        columns = self._columns[self._next :][
            : _MAX_COLUMNS if table_builder.has_one_table else _MAX_COLUMNS_PER_TABLE
        ]
        self._next += len(columns)
        kept, lower_bounds = np.empty_like(columns), np.empty(len(columns))
        count = filter_by_sizes(
            table_builder.sizes_only, self.row, columns, limit_of(cutoff, 0.0), kept, lower_bounds
        )
        columns, lower_bounds = kept[:count], lower_bounds[:count]
        if self._known:
            is_open = ~np.isin(columns, list(self._known))
            columns, lower_bounds = columns[is_open], lower_bounds[is_open]
        count = (
            len(columns)
            if table_builder.has_one_table
            else table_builder.pairs_per_table(np.full_like(columns, self.row), columns)
        )
        if count < len(columns):
            self._next, columns, lower_bounds = (
                self._before(columns.item(count)),
                columns[:count],
                lower_bounds[:count],
            )
        if not len(columns):
            return None
        candidates = CandidateChunk(
            table_builder.tables(np.array([self.row], np.int32), columns), self.row, columns, lower_bounds
        )
        if columns[0] < resumed.column:
            candidates.resume_round(resumed.radius, resumed.column)
        return candidates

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
        if not self._unfinished:
            self._closed = True
            self._journal.close(self._unit, len(self._columns) - self._counted)

"""Finds one query's neighbours. For `k` of them its radius grows, so that far targets cost only a filter."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.batches.candidates import CandidateChunk, normalized_limits
from solvers.batches.denominators import Denominators
from solvers.batches.filter_verify.blocks import Cutoffs
from solvers.batches.filter_verify.counts import filter_by_sizes
from solvers.batches.filter_verify.rounding import bound_of, limit_of
from solvers.batches.filter_verify.table_builder import TableBuilder
from solvers.batches.plan import PartPlan
from solvers.batches.ranking import Ranking
from solvers.batches.records import Cursor, Outcome, PackedRecords, RecordLog, Records
from solvers.batches.shared_block import BlockOutput, SharedBlock
from solvers.kernels.arrays import Floats, Ints
from solvers.model.tolerance import plus_rounding

# The most targets that are filtered at once, which takes some hundredths of a second.
_MAX_COLUMNS = 2**19
# Where each chunk of candidates has tables of its own, it is chosen from so many targets.
_MAX_COLUMNS_PER_TABLE = 2**14
# A thread that waits for a round to end looks for a halt this often.
_WAIT_SECONDS = 0.05
# With `k` neighbours known, the kernel returns for lower cutoffs after replacing one in so many of them.
_CUTOFF_UPDATES_PER_K = 8


class QueryTask(NamedTuple):
    """Describes one call of the kernel. The task includes the full search of a hard pair that it stops at."""

    block: SharedBlock
    cutoffs: Cutoffs
    cursor: Cursor  # where the query stood before this task


class HardPair(NamedTuple):
    """Describes a target that needs a full search, with its cutoff and its proved bound, both as costs."""

    column: int
    cutoff: float
    lower_bound: float


class Query:
    """Searches one shard of one row's targets, a chunk of candidates at a time.

    Threads may share it. Each calls `take`, runs the task's block, calls `report`, searches the hard pair if
    there is one, and calls `finish`.
    """

    def __init__(
        self,
        plan: PartPlan,
        row: int,
        shard: int,
        log: RecordLog,
        table_builder: TableBuilder,
        cutoffs: Cutoffs,
        denominators: Denominators,
    ) -> None:
        self.row = row
        self._unit = row, shard
        self._k = plan.k
        self._log = log
        self._table_builder = table_builder
        self._cutoffs = cutoffs
        self._denominators = denominators
        self._columns = plan.columns_of(row, shard)
        self._ranking = Ranking(plan)
        self._known: set[int] = set()  # the columns that have a record, in any shard
        self._cursor = self._resumed = log.cursors.get(self._unit, Cursor())
        self._next = self._before(self._cursor.first)  # the place of the first column in no chunk so far
        self._recorded: list[int] = []  # the columns that have a record, and that the cursor has not passed
        self._counted = 0  # the pairs that this query has added to the log's `done`
        self._candidates: CandidateChunk | None = None
        self._unfinished: list[Cursor] = []  # of the tasks that threads are working on
        self._in_kernel = 0  # tasks that are taken and not yet reported
        self._closed = False
        self._changed = threading.Condition()

    def learn(self, records: Records, are_own: bool = False) -> None:
        """Take in pairs that were solved in other shards, or in an earlier attempt at this one."""
        if len(records):
            own = records[(records["row"] == self.row) & (records["column"] >= 0)]
            with self._changed:
                self._rank(own["column"].tolist(), own["distance"].tolist(), are_own)

    def take(self, is_halted: Callable[[], bool]) -> QueryTask | None:
        """Return this thread's next task, or None once nothing is left for it."""
        with self._changed:
            while not (self._closed or is_halted()):
                candidates = self._candidates
                if candidates and candidates.block and not candidates.block.is_taken:
                    return self._new_task(candidates, candidates.block)
                if self._in_kernel:
                    self._changed.wait(_WAIT_SECONDS)
                elif not self._advance():
                    self._close()
                    break
        return None

    def report(self, task: QueryTask, output: BlockOutput) -> HardPair | None:
        """Record what the kernel did for a task. Return its hard pair, unless that is ruled out by now."""
        with self._changed:
            block, lower_bounds, hard = task.block, task.block.pairs.lower_bounds, None
            if len(output.solved):
                lower_bounds[output.solved] = math.inf
                self._rank(block.columns[output.solved].tolist(), output.distances.tolist())
                self._log.add(output.chunk, 0)
            if output.hard is not None:
                column = block.columns.item(output.hard)
                lower_bound = bound_of(lower_bounds[output.hard], block.tables.cost_granularity)
                lower_bounds[output.hard] = math.inf
                cutoff = self._denominators.cost_at(self._ranking.cutoff(column), self.row, column)
                if lower_bound <= plus_rounding(cutoff):
                    hard = HardPair(column, cutoff, lower_bound)
            self._in_kernel -= 1
            self._changed.notify_all()
            return hard

    def finish(self, task: QueryTask, outcome: Outcome | None) -> None:
        """End a task, with the outcome of its hard pair if it had one, and save the query's cursor.

        A task whose pair was paused must not be finished: it keeps the saved cursor from passing that pair.
        """
        with self._changed:
            if outcome:
                self._rank([outcome.column], [outcome.distance])
                self._log.add(PackedRecords.of([outcome]), 0)
            self._unfinished.remove(task.cursor)
            self._move_cursor()
            cursor = min([self._cursor, *self._unfinished])
            self._recorded = [column for column in self._recorded if column >= cursor.first]
            # The last pair counts only with the closing record.
            done = min(self._before(cursor.first) + len(self._recorded), len(self._columns) - 1)
            self._log.save_cursor(self._unit, cursor, done - self._counted)
            self._counted = done

    def _new_task(self, candidates: CandidateChunk, block: SharedBlock) -> QueryTask:
        """Return a task on this block, with the cutoffs that the neighbours so far allow."""
        self._move_cursor()
        self._unfinished.append(self._cursor)
        self._in_kernel += 1
        best, cutoffs = self._ranking.best, self._cutoffs
        if self._k:
            last = best[-1][1] if len(best) == self._k else 0
            cutoff = min(self._ranking.cutoff(last), candidates.radius)
            later_cutoff = min(self._ranking.cutoff(last + 1), candidates.radius)
            # The kernel returns once it has solved enough pairs for the cutoffs to fall.
            max_solved = min(
                max(self._k - len(best), self._k // _CUTOFF_UPDATES_PER_K + 1), cutoffs.max_solved
            )
            cutoffs = cutoffs._replace(
                max_solved=max_solved, cutoff=cutoff, last=last, later_cutoff=later_cutoff
            )
        return QueryTask(block, cutoffs, self._cursor)

    def _move_cursor(self) -> None:
        """Move the cursor up to the first target that no thread has taken."""
        candidates = self._candidates
        if not (candidates and candidates.block):
            return
        block = candidates.block
        taken = block.taken
        column = block.columns.item(taken) if taken < len(block.columns) else candidates.columns.item(-1) + 1
        if candidates.radius >= self._ranking.cutoff():  # the last round settles its targets for good
            reached = Cursor(first=column)
        else:
            reached = Cursor(first=candidates.columns.item(0), radius=candidates.radius, column=column)
        self._cursor = max(self._cursor, reached)

    def _advance(self) -> bool:
        """Go on to the next round, or to the next chunk of candidates. Return False if there is neither."""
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
        """Filter the next targets by size, and return those that pass as a chunk, or None if none does."""
        table_builder, resumed = self._table_builder, self._resumed
        size = _MAX_COLUMNS if table_builder.has_one_table else _MAX_COLUMNS_PER_TABLE
        columns = self._columns[self._next : self._next + size]
        self._next += len(columns)
        columns, lower_bounds = self._filtered_by_sizes(columns, cutoff)
        if self._known:
            is_open = ~np.isin(columns, list(self._known))
            columns, lower_bounds = columns[is_open], lower_bounds[is_open]
        if not table_builder.has_one_table:
            count = table_builder.pairs_per_table(np.full_like(columns, self.row), columns)
            if count < len(columns):
                self._next = self._before(columns.item(count))
                columns, lower_bounds = columns[:count], lower_bounds[:count]
        if not len(columns):
            return None
        tables = table_builder.tables(np.array([self.row], np.int32), columns)
        untabulated = table_builder.untabulated(tables, self.row, columns)
        denominators = self._denominators.of(self.row, columns)
        candidates = CandidateChunk(tables, self.row, columns, lower_bounds, denominators, untabulated)
        if columns[0] < resumed.column:
            candidates.resume_round(resumed.radius, resumed.column)
        return candidates

    def _filtered_by_sizes(self, columns: Ints, cutoff: float) -> tuple[Ints, Floats]:
        """Return those of the targets whose sizes allow a score within `cutoff`, and their bounds."""
        kept, lower_bounds = np.empty_like(columns), np.empty(len(columns))
        # The kernel takes one limit for all targets, so under `normalize` it only finds their bounds.
        limit = math.inf if self._denominators.normalize else limit_of(cutoff, 0.0)
        count = filter_by_sizes(self._table_builder.sizes_only, self.row, columns, limit, kept, lower_bounds)
        columns, lower_bounds = kept[:count], lower_bounds[:count]
        if not self._denominators.normalize:
            return columns, lower_bounds
        passed = np.flatnonzero(
            lower_bounds <= normalized_limits(cutoff, self._denominators.of(self.row, columns))
        )
        return columns[passed], lower_bounds[passed]

    def _before(self, column: int) -> int:
        """Return how many of the shard's targets come before this column."""
        return int(self._columns.searchsorted(np.int32(column)))

    def _rank(self, columns: list[int], distances: list[float], are_own: bool = True) -> None:
        """Note targets that have a record, and rank them. `are_own` says that they belong to this shard."""
        if are_own:
            self._recorded += columns
        if self._k and columns:
            scores = self._denominators.scores(np.array(distances), self.row, columns).tolist()
            for column, score in zip(columns, scores, strict=True):
                if column not in self._known:
                    self._ranking.add(score, column)
        self._known.update(columns)

    def _close(self) -> None:
        """Write the closing record, unless a task is unfinished: its thread then comes back and closes."""
        if not self._unfinished:
            self._closed = True
            self._log.close(self._unit, len(self._columns) - self._counted)

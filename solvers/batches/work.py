"""Runs one part of a batch. Its threads filter and verify, and give each hard pair a full search."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from solvers.batches.batch import CheckedBatch
from solvers.batches.filter_verify.blocks import BlockWorkspace
from solvers.batches.filter_verify.table_builder import TableBuilder
from solvers.batches.pacing import Pace, Pacer
from solvers.batches.pair_solver import PairFolder, PairSolver
from solvers.batches.plan import PartPlan
from solvers.batches.query import Query
from solvers.batches.records import (
    Cursors,
    Outcome,
    PackedRecords,
    PausedPairs,
    RecordLog,
    Records,
    closing_record,
)
from solvers.batches.shared_block import SharedBlock, borrowed_workspace, initial_cutoffs
from solvers.runtime.interrupts import have_ended, holding_interrupt

# Larger blocks take less Python for each pair. Smaller ones let more threads each have their own.
_BLOCK_PAIRS = 2**14
# Where each block has tables of its own, it has at most so many pairs.
_MAX_PAIRS_PER_TABLE = 2**9


class Prepared:
    """Holds all that the parts of a batch share within a process."""

    def __init__(self, batch: CheckedBatch) -> None:
        self.batch = batch
        self.folder = PairFolder(batch)
        self.table_builder = TableBuilder(batch)
        self.cutoffs = initial_cutoffs(batch)


class Work(ABC):
    """Runs one attempt at a part. Its records go to `log`.

    Set `winding_down` to let the running pairs finish and start no more, or call `solver.halt` to pause them.
    """

    def __init__(
        self,
        prepared: Prepared,
        plan: PartPlan,
        part: int,
        earlier: Records,
        paused: PausedPairs,
        cursors: Cursors,
    ) -> None:
        self.log = RecordLog(cursors)
        self.solver = PairSolver(prepared.folder, paused)
        self.winding_down = False
        self._left_early = False
        self._pacer = Pacer()
        self._lock = threading.Lock()
        self._prepared, self._plan = prepared, plan
        self._resume(plan, part, earlier)

    def run(self, threads: int, watch: Callable[[], None]) -> bool:
        """Work on so many threads, and return whether the part is complete.

        Meanwhile `watch` is called again and again on this thread, which is the one that Ctrl-C reaches.
        """
        with ThreadPoolExecutor(threads, "anyged-batch") as pool:
            try:
                with holding_interrupt():
                    futures = [pool.submit(self._run_thread) for _ in range(threads)]
                while not have_ended(futures):
                    watch()
            finally:
                self.solver.halt()
        return not self._left_early

    def learn(self, records: Records) -> None:  # noqa: B027 (a matrix has nothing to learn)
        """Take in what other parts have found."""

    @abstractmethod
    def _resume(self, plan: PartPlan, part: int, earlier: Records) -> None:
        """Work out what is left of the part, given the records of earlier attempts."""

    @abstractmethod
    def _work(self, workspace: BlockWorkspace, pace: Pace) -> None:
        """Settle pairs on this thread, until none is left or the thread must leave."""

    def _run_thread(self) -> None:
        try:
            with borrowed_workspace() as workspace:
                self._work(workspace, self._pacer.new_pace())
        finally:
            self._pacer.end_rests()

    def _must_leave(self) -> bool:
        """Return whether to stop. Ask only while work is left, as True marks the part incomplete."""
        leaving = self.winding_down or self.solver.halted
        if leaving:
            self._left_early = True
        return leaving

    def _search_in_full(self, row: int, column: int, *bounds: float) -> Outcome | None:
        """Return a hard pair's outcome, or None if it was paused. `bounds` are any cutoff and lower bound."""
        outcome = self.solver.solve(row, column, *bounds)
        if not outcome:
            self._left_early = True
        return outcome


class MatrixWork(Work):
    """Solves every pair in a part of a matrix, or of a list of pairs."""

    def _resume(self, plan: PartPlan, part: int, earlier: Records) -> None:
        solved = np.unique(earlier["row"].astype(np.int64) * plan.columns + earlier["column"])
        self.log.done = len(solved)
        self._blocks = self._unsolved(part, solved)
        self._open: list[SharedBlock] = []

    def _work(self, workspace: BlockWorkspace, pace: Pace) -> None:
        block = self._next_block()
        while block and not self._must_leave():
            output = block.run(self._prepared.cutoffs, workspace)
            self.log.add(output.chunk, len(output.solved))
            if output.hard is not None:
                outcome = self._search_in_full(block.rows.item(output.hard), block.columns.item(output.hard))
                if outcome:
                    self.log.add(PackedRecords.of([outcome]), 1)
                pace.await_turn()
            if block.is_taken:
                block = self._next_block()

    def _next_block(self) -> SharedBlock | None:
        """Return a new block while there are any, and then one that another thread is working on, or None.

        Threads that share a block slow each other down on tiny pairs.
        """
        with self._lock:
            self._open = [
                block for block in (*self._open, next(self._blocks, None)) if block and not block.is_taken
            ]
            return self._open[-1] if self._open else None

    def _unsolved(self, part: int, solved: np.ndarray) -> Iterator[SharedBlock]:
        """Yield the part's pairs that are not among `solved`, in blocks that each fit one set of tables."""
        table_builder, listed = self._prepared.table_builder, self._prepared.batch.pairs
        denominators, uses_tables = self._prepared.batch.denominators, self._prepared.cutoffs.work > 0
        for rows, columns in self._plan.pairs_of(part, _BLOCK_PAIRS):
            if len(solved):
                pair_ids = rows.astype(np.int64) * self._plan.columns + columns
                is_open = solved.take(solved.searchsorted(pair_ids), mode="clip") != pair_ids
                rows, columns = rows[is_open], columns[is_open]
            sources, targets = (rows, columns) if listed is None else listed[rows].T.copy()
            start = 0
            while start < len(rows):
                span, tables = slice(start, len(rows)), table_builder.sizes_only
                if uses_tables and not table_builder.has_one_table:
                    count = table_builder.pairs_per_table(
                        sources[span][:_MAX_PAIRS_PER_TABLE], targets[span][:_MAX_PAIRS_PER_TABLE]
                    )
                    span = slice(start, start + count)
                    tables = table_builder.tables(sources[span], targets[span])
                lower_bounds, start = np.zeros(span.stop - start), span.stop
                pairs, recorded = (sources[span], targets[span]), (rows[span], columns[span])
                yield SharedBlock(tables, *pairs, lower_bounds, denominators.of(*pairs), recorded)


class SearchWork(Work):
    """Finds the neighbours of the queries in a part of a search."""

    def _resume(self, plan: PartPlan, part: int, earlier: Records) -> None:
        ends = earlier[earlier["column"] < 0]
        closed = set(zip(ends["row"].tolist(), ends["column"].tolist(), strict=True))
        units = [
            (row, shard)
            for row, shard in plan.queries_of(part)
            if (row, closing_record(row, shard).column) not in closed
        ]
        self._known = earlier[np.isin(earlier["row"], [row for row, _ in units])] if len(earlier) else earlier
        finished = set(plan.queries_of(part)).difference(units)
        self.log.done = sum(len(plan.columns_of(*unit)) for unit in finished)
        self._units = iter(units)
        self._shared_records = self._known[:0]
        self._open: list[Query] = []

    def learn(self, records: Records) -> None:
        self._shared_records = records
        for query in self._open.copy():
            query.learn(records)

    def _work(self, workspace: BlockWorkspace, pace: Pace) -> None:
        for query in self._queries(pace):
            while task := query.take(self._must_leave):
                hard = query.report(task, task.block.run(task.cutoffs, workspace))
                outcome = self._search_in_full(query.row, *hard) if hard else None
                if hard and not outcome:
                    return
                query.finish(task, outcome)
                if hard:
                    pace.await_turn()
            if self._left_early:
                return

    def _queries(self, pace: Pace) -> Iterator[Query]:
        """Yield a new query while there are any, and then those that other threads are working on."""
        while query := self._open_next():
            yield query
            self._open.remove(query)
            pace.await_turn()
        yield from self._open.copy()

    def _open_next(self) -> Query | None:
        with self._lock:
            if (unit := next(self._units, None)) is None:
                return None
            prepared = self._prepared
            query = Query(
                self._plan,
                *unit,
                self.log,
                prepared.table_builder,
                prepared.cutoffs,
                prepared.batch.denominators,
            )
            query.learn(self._known, are_own=True)
            query.learn(self._shared_records)
            self._open.append(query)
            return query


def new_work(
    prepared: Prepared, plan: PartPlan, part: int, earlier: Records, paused: PausedPairs, cursors: Cursors
) -> Work:
    """Return the work that is left of a part, given its `earlier` records, paused pairs and cursors."""
    kind = SearchWork if plan.is_search else MatrixWork
    return kind(prepared, plan, part, earlier, paused, cursors)

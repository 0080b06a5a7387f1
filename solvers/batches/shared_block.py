"""Calls the filter-and-verify kernel from Python, on a block of pairs that threads may share."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from solvers.batches.batch import CheckedBatch
from solvers.batches.filter_verify.blocks import (
    DECIDE,
    MAX_SOLVED,
    REFUTE,
    SOLVE,
    BlockWorkspace,
    Cutoffs,
    PairBlock,
    new_workspace,
    run_block,
)
from solvers.batches.filter_verify.tables import Tables
from solvers.batches.records import RECORD, PackedRecords
from solvers.kernels.arrays import Floats, Ints

# A pair's budget, in steps times nodes. A pair that exceeds it has used about half the time of a full search.
_WORK = 50_000
# Under a method that the user chose, only refuting a pair saves anything, so it gets less.
_WORK_TO_REFUTE = 5000
# A rough rate, by which a very short time limit cuts the budget.
_WORK_PER_SECOND = 2e7

_spare_workspaces: list[BlockWorkspace] = []


class BlockOutput(NamedTuple):
    """Holds what one call of the kernel did. Pairs go by their places in the block.

    `solved` and `distances` are views of the workspace, which its next call overwrites.
    """

    solved: Ints
    distances: Floats
    chunk: PackedRecords  # the records of the solved pairs
    hard: int | None  # the pair at which it stopped, which needs a full search


class SharedBlock:
    """Holds a block of pairs with their tables.

    `recorded` gives the rows and columns for their records, where those are not the graphs' indices.
    `denominators` are as in `PairBlock`.
    """

    def __init__(
        self,
        tables: Tables,
        rows: Ints,
        columns: Ints,
        lower_bounds: Floats,
        denominators: Floats,
        recorded: tuple[Ints, Ints] | None = None,
    ) -> None:
        self.tables = tables
        self.pairs = PairBlock(rows, columns, lower_bounds, denominators, np.zeros(1, np.int64))
        self.rows, self.columns = recorded or (rows, columns)

    @property
    def taken(self) -> int:
        """Return how many pairs threads have taken, finished or not."""
        return min(self.pairs.taken.item(), len(self.rows))

    @property
    def is_taken(self) -> bool:
        """Return whether no pair is left to take."""
        return self.taken == len(self.rows)

    def run(self, cutoffs: Cutoffs, workspace: BlockWorkspace) -> BlockOutput:
        """Call the kernel once, on the next pairs that no thread has taken."""
        count, written, hard = run_block(self.tables, self.pairs, cutoffs, workspace)
        found, records = workspace.found, np.empty(count, RECORD)
        solved = found.place[:count]
        if count:
            records["row"], records["column"] = self.rows[solved], self.columns[solved]
            records["distance"] = found.distance[:count]
            records["lower_bound"] = found.lower_bound[:count]
            records["map_size"] = found.map_size[:count]
        chunk = PackedRecords(records.tobytes(), found.maps[:written].astype("<i2", copy=False).tobytes())
        return BlockOutput(solved, found.distance[:count], chunk, hard if hard >= 0 else None)


def initial_cutoffs(batch: CheckedBatch) -> Cutoffs:
    """Return the batch's aim, budget and cutoffs, as they are before any neighbour is known."""
    threshold = math.inf if batch.request.threshold is None else batch.request.threshold
    if batch.method.name == "auto":
        aim = SOLVE if batch.deciding_threshold is None else DECIDE
        work = _WORK
    else:
        aim = REFUTE
        work = _WORK_TO_REFUTE if batch.plan.is_search else 0
    work = int(min(work, batch.request.time_limit * _WORK_PER_SECOND))
    return Cutoffs(aim, work, MAX_SOLVED, threshold, cutoff=threshold, last=0, later_cutoff=threshold)


@contextmanager
def borrowed_workspace() -> Iterator[BlockWorkspace]:
    """Lend a reusable workspace. A new one costs as much in page faults as a quick query."""
    try:
        workspace = _spare_workspaces.pop()
    except IndexError:
        workspace = new_workspace()
    yield workspace
    _spare_workspaces.append(workspace)

"""One thread's turns in the compiled loop."""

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
from solvers.batches.records import RECORD, Chunk
from solvers.kernels.arrays import Floats, Ints

# Steps times nodes. It takes about half of the time of a full search, for a pair that needs more.
_WORK = 50_000
_WORK_TO_REFUTE = 5000  # ahead of a method that the user chose
_WORK_PER_SECOND = 2e7

_spare_workspaces: list[BlockWorkspace] = []


class BlockOutput(NamedTuple):
    """What one call of the loop did. Pairs go by their places in the block."""

    solved: Ints
    distances: Floats
    chunk: Chunk
    hard: int | None


class SharedBlock:
    """Pairs with their tables. `recorded` are their rows and columns in the records, if those are others."""

    def __init__(
        self,
        tables: Tables,
        rows: Ints,
        columns: Ints,
        lower_bounds: Floats,
        recorded: tuple[Ints, Ints] | None = None,
    ) -> None:
        self.tables = tables
        self.pairs = PairBlock(rows, columns, lower_bounds, np.zeros(1, np.int64))
        self.rows, self.columns = recorded or (rows, columns)

    @property
    def taken(self) -> int:
        return min(self.pairs.taken.item(), len(self.rows))

    @property
    def is_taken(self) -> bool:
        return self.taken == len(self.rows)

    def run(self, cutoffs: Cutoffs, workspace: BlockWorkspace) -> BlockOutput:
        count, written, hard = run_block(self.tables, self.pairs, cutoffs, workspace)
        found, records = workspace.found, np.empty(count, RECORD)
        solved = found.place[:count]
        if count:
            records["row"], records["column"] = self.rows[solved], self.columns[solved]
            for name in ("distance", "lower_bound", "map_size"):
                records[name] = getattr(found, name)[:count]
        chunk = Chunk(records.tobytes(), found.maps[:written].astype("<i2", copy=False).tobytes())
        return BlockOutput(solved, found.distance[:count], chunk, hard if hard >= 0 else None)


def initial_cutoffs(batch: CheckedBatch) -> Cutoffs:
    """Before any neighbour is known."""
    threshold = math.inf if batch.request.threshold is None else batch.request.threshold
    if batch.method.name == "auto":
        aim, work = SOLVE if batch.deciding_threshold is None else DECIDE, _WORK
    else:
        aim, work = REFUTE, _WORK_TO_REFUTE if batch.plan.is_search else 0
    work = int(min(work, batch.request.time_limit * _WORK_PER_SECOND))
    return Cutoffs(aim, work, MAX_SOLVED, threshold, threshold, 0, threshold)


@contextmanager
def borrowed_workspace() -> Iterator[BlockWorkspace]:
    """Touching a new one's pages takes as long as a quick query."""
    try:
        workspace = _spare_workspaces.pop()
    except IndexError:
        workspace = new_workspace()
    yield workspace
    _spare_workspaces.append(workspace)

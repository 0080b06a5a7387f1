"""Lowers the solver's internal limits, so that tiny graphs take the ways that large ones do.

Limits that are compiled into kernels cannot be lowered. `problems` crosses those by padding.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

_SPARSE = {"solvers.requests.catalogue.MAX_DENSE_NODES": -1}
_NO_TABLES = {
    "solvers.model.sparse.folding._MAX_TABLE_ENTRIES": 0,
    "solvers.model.sparse.records._MAX_CALLS": 0,
    "solvers.model.sparse.records._MAX_MEASURES": 0,
}
_TABLES_BY_BLOCK = {
    "solvers.batches.filter_verify.table_builder._MAX_ENTRIES": 0,
    "solvers.batches.filter_verify.table_builder._FEW_ENTRIES": 0,
}
_CANDIDATES = {
    "solvers.methods.auto.large.candidates.proof._MAX_CANDIDATE_SHARE": 1,
    "solvers.methods.auto.large.candidates.proof._FIRST_ROWS": 2,
    "solvers.methods.auto.large.candidates.proof._FIRST_STEPS": 2,
    "solvers.methods.auto.large.candidates.listing._MAX_PAIRS_WITHOUT_TREE": 0,
}
_STARS_IN_BLOCKS = {
    "solvers.methods.auto.large.bounds.stars._MAX_CLASS_PAIRS": 0,
    "solvers.methods.auto.large.bounds.stars_in_blocks._PARTNERS_PER_PASS": 2,
    "solvers.model.sparse.bulk_costs._MAX_COORDINATES": 0,
}
_ALL_HARD = {"solvers.batches.shared_block._WORK": 1}
_BUDGETS_FIRST = {
    "solvers.methods.auto.small_distances._CREDIT_PER_ARC_PAIR": 1e7,
    "solvers.methods.auto.small_distances._MAX_FIRST_CREDIT": 1e7,
    "solvers.methods.auto.small_distances._MAX_LAG": math.inf,
    "solvers.methods.auto.small_distances._WORK_BEFORE_PARTS": 1e5,
}

LIMITS: dict[str, Mapping[str, float]] = {
    "sparse": _SPARSE | _ALL_HARD,
    "sparse without tables": _SPARSE | _NO_TABLES | _ALL_HARD,
    "candidates": _SPARSE | _NO_TABLES | _CANDIDATES | _ALL_HARD,
    "stars in blocks": _SPARSE | _NO_TABLES | _STARS_IN_BLOCKS | _ALL_HARD,
    "sparse with budgets first": _SPARSE | _ALL_HARD | _BUDGETS_FIRST,
    "tables by block": _TABLES_BY_BLOCK | _NO_TABLES,
}


@contextmanager
def lowered(limits: Mapping[str, float]) -> Iterator[None]:
    """Set each constant, given by its dotted path, for the length of the block."""
    with ExitStack() as stack:
        for name, value in limits.items():
            stack.enter_context(patch(name, value))
        yield

"""Solving in this process. Each call loads the kernels that it needs; `warm_up` loads all ahead."""

from solvers.library.solve import solve_checked
from solvers.model.edits import Edit
from solvers.model.tolerance import with_slack
from solvers.search.result import Result
from solvers.search.stopping import StopReason
from solvers.search.warmup import load_for_pair, warm_up

__all__ = ["Edit", "Result", "StopReason", "load_for_pair", "solve_checked", "warm_up", "with_slack"]

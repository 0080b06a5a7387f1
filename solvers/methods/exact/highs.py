"""Runs HiGHS on a program, in the caller's process or as a child process.

As a child it receives one job, sends each event as it happens, and ends. It imports no kernel, so that it
starts fast.
"""

import os
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from solvers.runtime.child_process import Send, serve

# A `Program` with its matrix by rows as `start`, `index` and `value`; and `warm_start`, `relaxed`, `settings`
Job = dict[str, Any]
# ("solution", the variables' values), ("bound", a bound on the gain) or ("duals", the rows' dual values)
Report = Callable[[str, Any], None]

_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    # There is a warm start, and this search for a first solution cannot be interrupted.
    "mip_heuristic_run_feasibility_jump": False,
}


def solve(job: Job, report: Report, should_stop: Callable[[], bool]) -> None:
    """Solve the job, and pass each better solution and bound to `report`."""
    highs = _load(job)
    lowest = np.inf

    def check(event: Any) -> None:
        if should_stop():
            event.interrupt()

    def report_bound(least_cost: float) -> None:
        nonlocal lowest
        if -least_cost < lowest:
            lowest = -least_cost
            report("bound", lowest)

    if job["relaxed"]:
        highs.cbSimplexInterrupt.subscribe(check)
    else:
        highs.cbMipInterrupt.subscribe(lambda event: report_bound(event.data_out.mip_dual_bound))
        highs.cbMipInterrupt.subscribe(check)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: report("solution", np.array(event.data_out.mip_solution))
        )
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        solution = highs.getSolution()
        report("solution", np.array(solution.col_value))
        if job["relaxed"]:
            report("duals", -np.array(solution.row_dual))
        else:
            report_bound(highs.getInfo().mip_dual_bound)


def _load(job: Job) -> highspy.Highs:
    """Return an instance of HiGHS that has the job's settings, program and warm start."""
    highs = highspy.Highs()
    for name, value in (_SETTINGS | job["settings"]).items():
        highs.setOptionValue(name, value)
    columns, rows = len(job["gain"]), len(job["limit"])
    everything = np.arange(columns, dtype=np.int32)
    highs.addVars(columns, np.zeros(columns), job["allowed"])
    highs.changeColsCost(columns, everything, -job["gain"])
    matrix = job["start"][:-1], job["index"], job["value"]
    highs.addRows(rows, np.full(rows, -np.inf), job["limit"], len(job["index"]), *matrix)
    if not job["relaxed"]:
        highs.changeColsIntegrality(columns, everything, np.ones(columns, np.uint8))
        highs.setSolution(columns, everything, job["warm_start"])
    return highs


def _solve_and_exit(job: Job, send: Send) -> None:
    solve(job, lambda kind, value: send((kind, value)), lambda: False)
    os._exit(0)


if __name__ == "__main__":
    serve(_solve_and_exit)

"""Solves the binary linear program of Lerouge et al., or the oriented one of D'Ascenzo et al., with HiGHS.

HiGHS can go on for seconds after it is told to stop. So all but tiny programs are solved in a child
process, which is killed when the search ends.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import Any

import numpy as np

from solvers.kernels.assignment import new_assignment
from solvers.methods.bounds.star_assignment import assign_in_time, offer_branch_bound
from solvers.methods.exact import highs
from solvers.methods.exact.program import Program, build_program
from solvers.methods.heuristics.bipartite import offer_bipartite_map
from solvers.methods.heuristics.ipfp import Ipfp
from solvers.model.problem import Problem
from solvers.requests.options import BlpOptions, IpfpOptions
from solvers.runtime.child_process import ChildProcess
from solvers.runtime.interrupts import have_ended, holding_interrupt
from solvers.search.launch import Algorithm
from solvers.search.state import Search

# Up to this size HiGHS stops within about a tenth of a second, and starting a process would take longer.
_IN_PROCESS_VARIABLES = 400
_POLL_SECONDS = 0.005  # how soon the child is killed after a stop
# A variable below this is zero, and rounding must leave its nodes unmatched.
_NEGLIGIBLE = 1e-5
# HiGHS's tolerances are absolute. So the largest gain, or the distance if less, is scaled to the first
# of these, as far as the gains stay below the second. Its bounds are then off by less than the slack.
_SCALED_SIZE, _MAX_SCALED_GAIN = 2.0**14, 2.0**30
_SLACK = 1e-5
_RELATIVE_SLACK = 1e-7  # HiGHS's default feasibility tolerance


class HighsListener:
    """Turns what HiGHS reports into maps and bounds."""

    def __init__(self, search: Search, program: Program) -> None:
        self._search, self._program = search, program
        largest, distance = np.abs(program.gain).max(), search.problem.base_cost - search.best_gain
        size = max(min(largest, distance), largest * _SCALED_SIZE / _MAX_SCALED_GAIN)
        self.scale = _SCALED_SIZE / 2.0 ** np.frexp(size)[1]

    def __call__(self, kind: str, value: Any) -> None:
        if kind == "solution":
            self._on_solution(value)
        elif kind == "bound":
            self._on_bound(value)
        else:
            self._on_duals(value)

    def _on_solution(self, values: np.ndarray) -> None:
        """Round the `x` of a solution, which may be fractional, to a map and offer that."""
        shape = self._search.problem.node_gain.shape
        x, work = values[: shape[0] * shape[1]].reshape(shape), new_assignment(*shape)
        assign_in_time(x - _NEGLIGIBLE, work, self._search.incumbent)
        self._search.offer_map(work.image)

    def _on_bound(self, scaled: float) -> None:
        search, bound = self._search, (scaled + _SLACK) / self.scale
        # Bounds are rounded down to the gain granularity, so one slightly too low would lose a whole unit.
        search.offer_bound(
            max(bound + min(search.problem.gain_granularity / 4, _RELATIVE_SLACK * bound), search.best_gain)
        )

    def _on_duals(self, scaled: np.ndarray) -> None:
        """Offer the bound that the relaxation's dual values prove.

        Any dual values give a sound bound, once the gain that they leave uncovered on each variable is added.
        """
        program, problem = self._program, self._search.problem
        duals = scaled.clip(0) / self.scale
        bound = float(
            duals @ program.limit + (program.gain - duals @ program.matrix).clip(0) @ program.allowed
        )
        self._search.stats["relaxation"] = problem.fixed_cost + max(0.0, problem.base_cost - bound)
        self._search.offer_bound(bound + problem.rounding_error)


def run(problem: Problem, search: Search, options: BlpOptions) -> None:
    """Build the program and solve it, from the map of a heuristic."""
    _warm_start(problem, search, options)
    if search.should_stop:
        return
    program = build_program(problem, oriented=options.formulation == "oriented")
    search.stats |= {"variables": len(program.gain), "constraints": len(program.limit)}
    listener = HighsListener(search, program)
    job = {
        "gain": program.gain * listener.scale,
        "allowed": program.allowed,
        "limit": program.limit,
        "start": program.matrix.indptr.astype(np.int32),
        "index": program.matrix.indices.astype(np.int32),
        "value": program.matrix.data,
        "warm_start": program.solution(search.best_image(), problem.node_gain.shape[1]),
        "relaxed": options.relaxation,
        "settings": {
            "random_seed": search.seed % 2**31,
            "time_limit": max(0.0, search.seconds_left),
            # The oriented relaxation is often integral, and solving it takes less time than presolving it.
            "presolve": "off" if options.formulation == "oriented" else "on",
        },
    }
    if len(program.gain) <= _IN_PROCESS_VARIABLES:
        highs.solve(job, listener, lambda: search.should_stop)
    else:
        _solve_in_child(job, listener, search)


def _warm_start(problem: Problem, search: Search, options: BlpOptions) -> None:
    """Offer a map and a bound before HiGHS's first, which can take seconds.

    With the option `relaxation` no bound is offered, so that the result has the relaxation's own.
    """
    offer_bipartite_map(problem, search)
    Ipfp(problem, search, IpfpOptions()).improve(search.best_image())
    if not options.relaxation:
        offer_branch_bound(problem, search)


def _solve_in_child(job: highs.Job, report: highs.Report, search: Search) -> None:
    """Solve in a child process until it ends or the search stops. Raise `RuntimeError` if the child fails."""
    child = ChildProcess(highs.__name__, show_errors=True)
    with closing(child), ThreadPoolExecutor(1, "anyged-highs") as pool:
        try:
            with holding_interrupt():
                talking = pool.submit(_talk, child, job, report, search)
            while not (search.should_stop or have_ended([talking], _POLL_SECONDS)):
                pass
            status = 0 if search.should_stop else child.wait()
        finally:
            child.kill()
    talking.result()
    if status:
        raise RuntimeError(f"HiGHS ended with status {status}; it may have run out of memory")


def _talk(child: ChildProcess, job: highs.Job, report: highs.Report, search: Search) -> None:
    """Send the job and pass on the events, until the child is gone or the search is over."""
    with suppress(BrokenPipeError, EOFError):
        child.send(job)
        while not search.should_stop:
            report(*child.receive())


ALGORITHM = Algorithm(run)

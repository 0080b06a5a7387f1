"""Gives the temperature of a run of annealing from how far the run has come."""

from typing import NamedTuple

from solvers.kernels.atomics import atomic_load
from solvers.kernels.clock import now
from solvers.kernels.jit import inner
from solvers.search.incumbent import DEADLINE, Incumbent

# For this last fraction of a run the temperature drops by this factor, so that it ends in a local optimum.
_QUENCHED_FRACTION, _QUENCH_FACTOR = 0.03, 0.01
_USABLE_TIME = 0.97  # the fraction of the time left that a run may take; the rest is for offering its map
_MAX_CLOCK_LEAD = 0.05  # the fraction of a run by which the clock must lead the work before it takes over


class Cooling(NamedTuple):
    """A cooling schedule falls geometrically from `hot` to `cold` over `work`, in the annealer's own unit."""

    work: int
    hot: float
    cold: float


class RunClock(NamedTuple):
    """Holds when a run started, and how long it may take."""

    started: float
    seconds: float


@inner(inline=True)
def start_clock(incumbent: Incumbent) -> RunClock:
    """Return the clock of a run that starts now, and must end before the search's deadline."""
    started = now()
    return RunClock(started, _USABLE_TIME * (atomic_load(incumbent.values, DEADLINE) - started) + 1e-9)


@inner
def temperature_after(cooling: Cooling, clock: RunClock, work: int) -> float:
    """Return the temperature after this much work, or -1 once the run is over.

    Progress is counted in work, so that a seed fixes the run, unless the time would run out first.
    """
    counted, timed = work / cooling.work, (now() - clock.started) / clock.seconds
    progress = timed if timed > counted + _MAX_CLOCK_LEAD else counted
    if progress >= 1:
        return -1.0
    temperature = cooling.hot * (cooling.cold / cooling.hot) ** progress
    if progress > 1 - _QUENCHED_FRACTION:
        temperature *= _QUENCH_FACTOR
    return float(temperature)

"""How far a run of annealing has come."""

from typing import NamedTuple

from solvers.kernels.atomics import atomic_load
from solvers.kernels.clock import now
from solvers.kernels.jit import inner
from solvers.search.incumbent import DEADLINE, Incumbent

_QUENCHED = 0.03  # the share of a run that takes no step down


class Cooling(NamedTuple):
    work: int
    hot: float
    cold: float


class RunClock(NamedTuple):
    started: float
    seconds: float


@inner(inline=True)
def start_clock(incumbent: Incumbent) -> RunClock:
    started = now()
    return RunClock(started, 0.97 * (atomic_load(incumbent.values, DEADLINE) - started) + 1e-9)


@inner
def temperature_after(cooling: Cooling, clock: RunClock, done: int) -> float:
    """Negative once the run is over. Work is counted, unless the time would run out first."""
    counted, timed = done / cooling.work, (now() - clock.started) / clock.seconds
    progress = timed if timed > counted + 0.05 else counted
    if progress >= 1:
        return -1.0
    return float(
        cooling.hot * (cooling.cold / cooling.hot) ** progress * (0.01 if progress > 1 - _QUENCHED else 1)
    )

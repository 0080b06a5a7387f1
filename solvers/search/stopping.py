"""When a search ends, in the user's terms: distances and seconds."""

import math
from typing import Literal, NamedTuple

StopReason = Literal["optimal", "time_limit", "threshold", "gap", "stalled", "stopped", "exhausted"]

# Three edits of 0.1 must meet a threshold of 0.3.
_THRESHOLD_SLACK = 1e-9


def with_slack(threshold: float) -> float:
    """The largest distance that counts as within `threshold`."""
    return threshold * (1 + _THRESHOLD_SLACK)


class Rules(NamedTuple):
    seconds: float  # from now
    stall_limit: float = math.inf
    gap: float = 0.0
    enough: float = -math.inf  # stop at a path this cheap
    cutoff: float = math.inf  # paths dearer than this are of no interest; stop once all are


def within(threshold: float | None, distance: float, lower_bound: float) -> bool | None:
    """Whether the true distance is at most `threshold`, or None if the bounds leave that open."""
    if threshold is None:
        return None
    if distance <= with_slack(threshold):
        return True
    return False if lower_bound > with_slack(threshold) else None

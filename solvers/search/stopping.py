"""Says when a search ends, in the user's terms: distances and seconds."""

import math
from typing import Literal, NamedTuple

StopReason = Literal["optimal", "time_limit", "threshold", "gap", "stalled", "stopped", "exhausted"]


class StoppingRules(NamedTuple):
    """Holds the conditions that end a search before it has proved a path optimal."""

    seconds: float  # from now
    stall_limit: float = math.inf
    gap: float = 0.0
    target_distance: float = -math.inf  # stop at a path this cheap
    cutoff: float = math.inf  # paths that cost more than this are of no interest; stop once all are

"""When a search ends, in the user's terms: distances and seconds."""

import math
from typing import Literal, NamedTuple

StopReason = Literal["optimal", "time_limit", "threshold", "gap", "stalled", "stopped", "exhausted"]


class StoppingRules(NamedTuple):
    seconds: float  # from now
    stall_limit: float = math.inf
    gap: float = 0.0
    enough: float = -math.inf  # stop at a path this cheap
    cutoff: float = math.inf  # paths dearer than this are of no interest; stop once all are

"""Reads a pair's request as the API stored it."""

from solvers.graphs.limits import Limits
from solvers.requests.checking import CheckedRequest, check_request
from solvers.runtime.garbage import without_collecting
from workers.store.encoding import loads


@without_collecting
def read_request(request: bytes, limits: bytes, waived: bytes | None) -> CheckedRequest:
    """Parse and check a stored request, without the stopping rules that a resume has waived."""
    data = loads(request)
    for rule in loads(waived or "[]"):
        data.pop(rule, None)
    return check_request(data, Limits(**loads(limits)))

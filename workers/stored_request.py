"""Reads a pair's request as the API stored it."""

from typing import Any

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


def has_file_text(source: Any, target: Any) -> bool:
    """Return whether a stored request gives either graph as the text of a file.

    The text is stored as it was sent, so a version that corrects a reader may get other graphs from it than
    the version that wrote the job's result.
    """
    return any(isinstance(graph, dict) and "data" in graph for graph in (source, target))

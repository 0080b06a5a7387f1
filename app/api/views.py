"""How a kind of job appears over HTTP."""

from collections.abc import Callable
from dataclasses import dataclass

from workers.store import Record, Store


def render_record(store: Store, job: Record) -> bytes:
    """The job's document, joined from stored JSON without parsing it."""
    error = b',"error":' + job.error if job.error else b""
    return b'{"id":"%s","status":"%s","result":%s%s}' % (
        job.id.encode(),
        job.status.encode(),
        job.result or b"null",
        error,
    )


@dataclass(frozen=True)
class JobView:
    """`render` gives the JSON of a GET and of the `result` event. It runs on a thread."""

    kind: str
    path: str
    render: Callable[[Store, Record], bytes] = render_record

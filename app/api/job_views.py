"""How a kind of job appears over HTTP."""

from collections.abc import Callable
from dataclasses import dataclass

from workers.store.jobs import JobRecord, Store
from workers.store.local_copies import LocalCopies


def render_record(job: JobRecord) -> bytes:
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
    """`document` is the JSON of a GET and of the `result` event. It needs a thread if there is a `render`."""

    kind: str
    path: str
    render: Callable[[Store, LocalCopies, JobRecord], bytes] | None = None

    def document(self, store: Store, local_copies: LocalCopies, job: JobRecord) -> bytes:
        return self.render(store, local_copies, job) if self.render else render_record(job)

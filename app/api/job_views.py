"""Says how each kind of job appears over HTTP."""

from collections.abc import Callable
from dataclasses import dataclass

from workers.store.errors import Gone
from workers.store.job_types import JobRecord
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies


class Resumed(Exception):
    """Signals that a job that had ended was resumed before its result was read."""


def render_record(job: JobRecord) -> bytes:
    """Return the job's JSON, joined from the stored pieces without parsing them."""
    error = b',"error":' + job.error if job.error else b""
    return b'{"id":"%s","status":"%s","result":%s%s}' % (
        job.id.encode(),
        job.status.encode(),
        job.result or b"null",
        error,
    )


@dataclass(frozen=True)
class JobView:
    """Holds a kind of job's name in the store, its URL prefix, and any function that renders its JSON."""

    kind: str
    path: str
    render: Callable[[Store, LocalCopies, JobRecord], bytes] | None = None

    def document(self, store: Store, local_copies: LocalCopies, job: JobRecord) -> bytes:
        """Return the JSON of a GET and of the `result` event. It reads what `job` lacks from the broker."""
        if self.render:
            return self.render(store, local_copies, job)
        if job.result or not job.result_bytes:
            return render_record(job)
        whole = store.read(self.kind, job.id)
        if whole is None:
            raise Gone
        if job.ended and whole.sequence != job.sequence:
            raise Resumed
        return render_record(whole)

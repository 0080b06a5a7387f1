"""RQ's side of a job: one queue for each kind, and one RQ job for each ticket, which the store writes."""

from typing import Any, NamedTuple

from redis import Redis
from rq import Queue
from rq.serializers import JSONSerializer

PAIR, BATCH = "ged", "batch"
STOPPED = "stopped"

# The function that works on each kind of job, given an `Attempt`. Workers serve the kinds in this order.
HANDLERS = {PAIR: "workers.pair.solve_pair", BATCH: "workers.batch.solve_part"}


class FencingToken(NamedTuple):
    """The right to work once on one part of a job. As text, it is also the RQ job's id."""

    kind: str
    job_id: str
    part: int
    serial: int

    @classmethod
    def parse(cls, text: str) -> "Ticket":
        kind, job_id, part, serial = text.split("-")
        return cls(kind, job_id, int(part), int(serial))

    def __str__(self) -> str:
        return "-".join(map(str, self))


def queue_name(kind: str) -> str:
    return f"anyged-{kind}"


def queue_key(kind: str) -> str:
    return f"rq:queue:{queue_name(kind)}"


class TicketQueue(Queue):
    @classmethod
    def lmove(cls, connection: Redis, queue_key: str, timeout: int | None) -> Any:
        """A plain pop. RQ would keep a copy in a second list, but the store's sweep finds lost tickets."""
        return cls.lpop([queue_key], timeout, connection)


class Queues:
    def __init__(self, redis: Redis) -> None:
        def queue(kind: str) -> Queue:
            return TicketQueue(queue_name(kind), redis, serializer=JSONSerializer)

        self.by_kind = {kind: queue(kind) for kind in HANDLERS}
        # Jobs that were stopped while they waited. They need a worker only for a moment, for a first path.
        self.stopped = queue(STOPPED)

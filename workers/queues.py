"""RQ's side of a job: one queue for each kind, and one RQ job for each ticket."""

from collections.abc import Iterable
from typing import NamedTuple

from redis import Redis
from rq import Queue
from rq.serializers import JSONSerializer

PAIR, BATCH = "ged", "batch"

# The function that works on each kind of job, given an `Attempt`. Workers serve the kinds in this order.
HANDLERS = {PAIR: "workers.pair.solve_pair", BATCH: "workers.batch.solve_part"}


class Ticket(NamedTuple):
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


class Queues:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.by_kind = {kind: Queue(f"anyged-{kind}", redis, serializer=JSONSerializer) for kind in HANDLERS}
        # Jobs that were stopped while they waited. They need a worker only for a moment, for a first path.
        self.stopped = Queue("anyged-stopped", redis, serializer=JSONSerializer)

    def deliver(self, tickets: Iterable[str], *, at_front: bool = False, stopped: bool = False) -> None:
        """Enqueues tickets. Delivering one twice is harmless, as only one claim of it succeeds."""
        with self._redis.pipeline() as pipeline:
            for ticket in tickets:
                kind = Ticket.parse(ticket).kind
                (self.stopped if stopped else self.by_kind[kind]).enqueue_call(
                    HANDLERS[kind], job_id=ticket, timeout=-1, at_front=at_front, pipeline=pipeline
                )
            pipeline.execute()

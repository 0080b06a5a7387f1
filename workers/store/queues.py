"""Defines the kinds of job, their queues, and the fencing tokens that the queues carry."""

from typing import NamedTuple

from redis import Redis

from workers.rq_adapter import RqQueue

PAIR = "ged"
BATCH = "batch"
HELPER = "helper"  # a kind of token, for a share of a pair's work
STOPPED = "stopped"  # a queue, but no kind of job

# The function that works on each kind of job, given an `Attempt`. Workers serve the kinds in this order.
# Stored RQ jobs name these paths, so they never change.
HANDLERS = {
    PAIR: "workers.pair.solve_pair",
    BATCH: "workers.batch.solve_part",
    HELPER: "workers.helper.help_with_pair",
}


class FencingToken(NamedTuple):
    """A fencing token is the right to work once on one part of a job. As text, it is the RQ job's id.

    A part gets a token with a new `serial` whenever it is queued again, and the store refuses the old one.
    """

    kind: str
    job_id: str
    part: int
    serial: int

    @classmethod
    def parse(cls, text: str) -> "FencingToken":
        kind, job_id, part, serial = text.split("-")
        return cls(kind, job_id, int(part), int(serial))

    def __str__(self) -> str:
        return f"{self.kind}-{self.job_id}-{self.part}-{self.serial}"


def queue_name(kind: str) -> str:
    return f"anyged-{kind}"


class Queues:
    """Holds one RQ queue for each kind of job, and one that spare workers serve too."""

    def __init__(self, redis: Redis) -> None:
        self.by_kind = {kind: RqQueue.named(queue_name(kind), redis) for kind in HANDLERS}
        # It holds what needs a worker only for a moment: pairs that were stopped in line, and first turns.
        self.stopped = RqQueue.named(queue_name(STOPPED), redis)

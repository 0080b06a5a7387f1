"""Lists what the broker holds, with its size, for `anyged jobs` and the metrics. It changes nothing."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple, cast

from redis import Redis
from redis.exceptions import ResponseError

from workers.store.encoding import loads
from workers.store.keys import COLLECTION_PREFIX, JOB_PREFIX, collection_key, events_key, job_key

# The broker has one thread, and short reads leave it free for others.
_KEYS_PER_READ = 200
_JOB_FIELDS = ("kind", "status", "created", "ttl", "collections")


class ListedJob(NamedTuple):
    """Describes a stored job or batch to an operator."""

    id: str
    kind: str
    status: str
    age: float | None  # seconds; None for an open job of a release that did not note when it was accepted
    bytes: int
    collections: list[str]  # the ids of those that it pins

    @property
    def has_ended(self) -> bool:
        return self.status in ("finished", "failed")


def list_jobs(redis: Redis) -> list[ListedJob]:
    """Return every stored job, the oldest first."""
    seconds, microseconds = cast(tuple[int, int], redis.time())
    now = seconds + microseconds / 1e6
    jobs = [job for ids in _groups(_ids(redis, JOB_PREFIX)) for job in _read_jobs(redis, ids, now)]
    return sorted(jobs, key=lambda job: -(job.age or 0))


def deleted_collections(redis: Redis) -> dict[str, int]:
    """Return the bytes of each collection that was deleted, and that batches still pin."""
    ids = [each for each in _ids(redis, COLLECTION_PREFIX) if redis.hget(collection_key(each), "deleted")]
    return collection_bytes(redis, ids)


def collection_bytes(redis: Redis, ids: Iterable[str]) -> dict[str, int]:
    """Return the broker's memory for each of these collections that it still holds."""
    sizes: dict[str, int] = {}
    for group in _groups(ids):
        with redis.pipeline(transaction=False) as pipeline:
            for each in group:
                pipeline.memory_usage(collection_key(each), samples=0)
            sizes |= {each: size for each, size in zip(group, pipeline.execute(), strict=True) if size}
    return sizes


def used_bytes(redis: Redis) -> int:
    """Return the broker's memory in use, as admission counts it. Managed brokers often deny INFO."""
    try:
        return int(cast(dict[str, Any], redis.info("memory"))["used_memory"])
    except ResponseError:
        return int(cast(dict[str, Any], redis.memory_stats())["total.allocated"])


def _ids(redis: Redis, prefix: str) -> set[str]:
    return {key.decode().removeprefix(prefix) for key in redis.scan_iter(f"{prefix}*", _KEYS_PER_READ)}


def _groups(ids: Iterable[str]) -> Iterator[list[str]]:
    remaining = iter(ids)
    while group := list(islice(remaining, _KEYS_PER_READ)):
        yield group


def _read_jobs(redis: Redis, ids: list[str], now: float) -> Iterator[ListedJob]:
    """Yield those of the jobs that still exist."""
    with redis.pipeline(transaction=False) as pipeline:
        for job_id in ids:
            pipeline.hmget(job_key(job_id), list(_JOB_FIELDS))
            pipeline.pttl(job_key(job_id))
            pipeline.memory_usage(job_key(job_id), samples=0)
            pipeline.memory_usage(events_key(job_id), samples=0)
        answers = iter(pipeline.execute())
    for job_id in ids:
        (kind, status, created, ttl, versions), milliseconds_left, *sizes = islice(answers, 4)
        if not (kind and status):
            continue
        age = None
        if created:
            age = max(now - float(created), 0)
        elif milliseconds_left >= 0:  # Earlier releases tell only when it ended.
            age = (int(ttl) - milliseconds_left) / 1000
        pinned = sorted({version[0] for version in loads(versions or "{}").values()})
        yield ListedJob(job_id, kind.decode(), status.decode(), age, sum(filter(None, sizes)), pinned)

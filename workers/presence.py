"""Which workers are alive, and what those that are not yet ready are doing."""

from typing import cast

from redis import Redis

_READY = "anyged:workers"
_STARTING = "anyged:starting"
_STARTING_SECONDS = 3


def _now(redis: Redis) -> float:
    """The broker's clock, since those of the machines around it may differ."""
    seconds, microseconds = cast(tuple[int, int], redis.time())
    return seconds + microseconds / 1e6


def announce_ready(redis: Redis, name: str, seconds: float) -> None:
    now = _now(redis)
    redis.zadd(_READY, {name: now + seconds})
    redis.zremrangebyscore(_READY, "-inf", now)


def announce_gone(redis: Redis, name: str) -> None:
    redis.zrem(_READY, name)


def announce_starting(redis: Redis, activity: str) -> None:
    redis.set(_STARTING, activity, ex=_STARTING_SECONDS)


def forget_all(redis: Redis) -> None:
    redis.delete(_READY, _STARTING)


def ready_workers(redis: Redis) -> int:
    return cast(int, redis.zcount(_READY, _now(redis), "+inf"))


def starting_activity(redis: Redis) -> str | None:
    activity = cast(bytes | None, redis.get(_STARTING))
    return activity.decode() if activity else None

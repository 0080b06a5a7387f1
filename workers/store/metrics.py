"""Reports Prometheus metrics. They are counted in the broker, so every API process reports them all."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from typing import cast

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector
from redis import Redis
from redis.exceptions import ResponseError

from workers.store.inventory import collection_bytes, used_bytes
from workers.store.keys import (
    COLLECTIONS,
    DELETED_COLLECTIONS,
    LEASES,
    METRICS,
    RESERVED_BYTES,
    WAITING_FOR_MEMORY,
    WORKERS,
    waiting_key,
)
from workers.store.queues import HANDLERS

# The store's bucket b counts the times up to 2^b milliseconds; the last one shown is about 70 minutes.
_BUCKETS = 23

# By the words of a field that `lua/metrics.lua` counts: a name, a kind of job, and any further label.
Counts = dict[tuple[str, ...], float]


class BrokerCollector(Collector):
    """Reads the service's metrics from the broker at each scrape."""

    def __init__(self, redis: Redis, max_stored_bytes: int) -> None:
        self._redis = redis
        self._max_stored_bytes = max_stored_bytes

    def collect(self) -> Iterator[Metric]:
        stored = cast(dict[bytes, bytes], self._redis.hgetall(METRICS))
        counts = {tuple(name.decode().split()): float(value) for name, value in stored.items()}
        yield from self._gauges()
        yield from self._sizes()
        yield _by_kind(counts, "accepted", "anyged_jobs_accepted", "Jobs accepted.")
        yield _by_kind(counts, "lost", "anyged_attempts_lost", "Attempts whose worker died or stalled.")
        yield _endings(counts)
        turns = counts.get(("first_turns",), 0)
        yield CounterMetricFamily("anyged_first_turns", "First turns offered to spare workers.", turns)
        yield _histogram(
            counts, "wait", "anyged_queue_wait_seconds", "Time from being queued to being taken."
        )
        yield _histogram(
            counts, "solve", "anyged_solve_seconds", "Time that workers put into a job or a part."
        )

    def _gauges(self) -> Iterator[Metric]:
        redis = self._redis
        depth = GaugeMetricFamily("anyged_queue_depth", "Jobs, or parts of jobs, that wait.", labels=["kind"])
        for kind in HANDLERS:
            depth.add_metric([kind], cast(int, redis.zcard(waiting_key(kind))))
        yield depth
        waiting = cast(int, redis.zcard(WAITING_FOR_MEMORY))
        yield GaugeMetricFamily("anyged_waiting_for_memory", "Those of them that wait for memory.", waiting)
        # By the broker's clock, since those of the machines around it may differ.
        seconds, microseconds = cast(tuple[int, int], redis.time())
        workers = cast(int, redis.zcount(WORKERS, seconds + microseconds / 1e6, "+inf"))
        yield GaugeMetricFamily("anyged_workers", "Live workers.", workers)
        yield GaugeMetricFamily("anyged_workers_busy", "Leases held.", cast(int, redis.zcard(LEASES)))

    def _sizes(self) -> Iterator[Metric]:
        """Yield the gauges of bytes, but for those that the broker's user may not read."""
        redis = self._redis
        yield GaugeMetricFamily("anyged_stored_bytes", "The broker's memory in use.", used_bytes(redis))
        reserved = int(cast(bytes | None, redis.get(RESERVED_BYTES)) or 0)
        yield GaugeMetricFamily("anyged_reserved_bytes", "What open jobs may still add to that.", reserved)
        yield GaugeMetricFamily("anyged_max_stored_bytes", "The limit on both.", self._max_stored_bytes)
        by_state = GaugeMetricFamily(
            "anyged_collection_bytes", "Stored bytes of collections.", labels=["state"]
        )
        with suppress(ResponseError):
            for state, key in (("kept", COLLECTIONS), ("deleted", DELETED_COLLECTIONS)):
                ids = [each.decode() for each in cast(list[bytes], redis.zrange(key, 0, -1))]
                by_state.add_metric([state], sum(collection_bytes(redis, ids).values()))
            yield by_state
        with suppress(ResponseError):
            log_bytes = cast(dict[str, int], redis.info("persistence")).get("aof_current_size", 0)
            yield GaugeMetricFamily("anyged_log_bytes", "The broker's append-only log on disk.", log_bytes)


def _by_kind(counts: Counts, stored_name: str, name: str, summary: str) -> Metric:
    """Return a counter with one sample for each kind of job."""
    counter = CounterMetricFamily(name, summary, labels=["kind"])
    for kind in HANDLERS:
        counter.add_metric([kind], counts.get((stored_name, kind), 0))
    return counter


def _endings(counts: Counts) -> Metric:
    """Return the counter of ended jobs, by kind and stop reason."""
    counter = CounterMetricFamily(
        "anyged_jobs_ended", "Jobs ended, by reason.", labels=["kind", "stop_reason"]
    )
    for (stored_name, *labels), count in sorted(counts.items()):
        if stored_name == "ended":
            counter.add_metric(labels, count)
    return counter


def _histogram(counts: Counts, stored_name: str, name: str, summary: str) -> Metric:
    """Return a histogram for each kind of job, with the cumulative buckets that Prometheus expects."""
    histogram = HistogramMetricFamily(name, summary, labels=["kind"])
    for kind in HANDLERS:
        by_bucket = {
            labels[-1]: count
            for (counted, *labels), count in counts.items()
            if counted == stored_name and labels[0] == kind
        }
        seconds = by_bucket.pop("sum", 0)
        totals = accumulate(by_bucket.get(str(bucket), 0) for bucket in range(_BUCKETS))
        buckets = [(str(2**bucket / 1000), total) for bucket, total in enumerate(totals)]
        histogram.add_metric([kind], [*buckets, ("+Inf", sum(by_bucket.values()))], seconds)
    return histogram

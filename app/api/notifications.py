"""Wakes the requests that wait on a job. One broker connection serves them all."""

import asyncio
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from redis import RedisError
from redis.asyncio import Redis

from workers.broker.connection import BROKER_TIMEOUT, Broker
from workers.store.jobs import NOTIFICATIONS
from workers.store.script import KEPT_NOTIFICATIONS

_RECONNECT_SECONDS = 0.25
_LISTEN_SECONDS = BROKER_TIMEOUT / 2
# A replica refuses this, though it writes nothing.
_REQUIRE_PRIMARY = "#!lua flags=allow-oom\nreturn 1"


class Bell:
    """A ring carries nothing: it says that the job is worth reading again."""

    def __init__(self, only_end: bool) -> None:
        self.only_end = only_end
        self._rung = asyncio.Event()

    def ring(self) -> None:
        self._rung.set()

    async def wait(self, seconds: float | None) -> bool:
        """Says whether it rang, now or since the last wait."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._rung.wait()
        rung = self._rung.is_set()
        self._rung.clear()
        return rung


class Doorbell:
    def __init__(self, broker: Broker) -> None:
        self.closed = False
        self._broker = broker
        self._bells: dict[str, set[Bell]] = {}

    @contextmanager
    def listen(self, job_id: str, *, only_end: bool = False) -> Iterator[Bell]:
        """Listen first and read the job after, so that no change falls between the two."""
        bell = Bell(only_end)
        bells = self._bells.setdefault(job_id, set())
        bells.add(bell)
        try:
            yield bell
        finally:
            bells.remove(bell)
            if not bells:
                del self._bells[job_id]

    def close(self) -> None:
        """Tells all who wait that the process is exiting."""
        self.closed = True
        self._ring_all()

    async def run(self) -> None:
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            # After a failover, an API that only reads would not notice otherwise.
            self._broker.reconnect()
            self._ring_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _relay(self) -> None:
        client = Redis.from_url(
            self._broker.url, socket_timeout=BROKER_TIMEOUT, socket_connect_timeout=BROKER_TIMEOUT
        )
        require_primary, checked_at, last = client.register_script(_REQUIRE_PRIMARY), -math.inf, b"0"
        async with client:
            while True:
                if time.monotonic() - checked_at >= _LISTEN_SECONDS:
                    await require_primary()
                    checked_at = time.monotonic()
                answer: Any = await client.xread({NOTIFICATIONS: last}, block=round(1000 * _LISTEN_SECONDS))
                rings = answer[0][1] if answer else []
                if len(rings) >= KEPT_NOTIFICATIONS:  # Earlier ones may have been dropped.
                    self._ring_all()
                for ring_id, ring in rings:
                    last = ring_id
                    ((job_id, event_name),) = ring.items()
                    self._ring(job_id.decode(), event_name.decode())

    def _ring(self, job_id: str, event_name: str) -> None:
        for bell in self._bells.get(job_id, ()):
            if event_name == "result" or not bell.only_end:
                bell.ring()

    def _ring_all(self) -> None:
        for job_id in self._bells:
            self._ring(job_id, "result")

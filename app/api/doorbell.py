"""Wakes the requests that wait on a job. One broker connection serves them all."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis

from workers.store import BROKER_TIMEOUT, DOORBELL

_RECONNECT_SECONDS = 0.25
_PING_SECONDS = 5.0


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
    def __init__(self, redis_url: str) -> None:
        self.closed = False
        self._url = redis_url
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
            self._ring_all()
            await asyncio.sleep(_RECONNECT_SECONDS)

    async def _relay(self) -> None:
        client = Redis.from_url(
            self._url, socket_timeout=BROKER_TIMEOUT, socket_connect_timeout=BROKER_TIMEOUT
        )
        async with client, client.pubsub() as channel:
            await channel.subscribe(DOORBELL)
            pinged = False
            while (message := await channel.get_message(timeout=_PING_SECONDS)) or not pinged:
                pinged = message is None
                if message is None:
                    await channel.ping()
                elif message["type"] == "message":
                    self._ring(*message["data"].decode().split())
                elif message["type"] == "subscribe":
                    # Rings were missed while there was no subscription.
                    self._ring_all()

    def _ring(self, job_id: str, event_name: str) -> None:
        for bell in self._bells.get(job_id, ()):
            if event_name == "result" or not bell.only_end:
                bell.ring()

    def _ring_all(self) -> None:
        for job_id in self._bells:
            self._ring(job_id, "result")

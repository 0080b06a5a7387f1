"""Keeps a frozen broker from taking all of the API's threads."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from redis import exceptions

from workers.broker.connection import Broker


class CircuitBreaker(Broker):
    """Sends commands to the broker. After a timeout it sends one at a time, until one gets an answer.

    The others fail at once, where each would hold a thread for the whole timeout.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._has_timed_out = False
        self._probing = threading.Lock()

    def execute_command(self, *args: Any, **options: Any) -> Any:
        with self._guarded():
            return super().execute_command(*args, **options)

    def pipeline(self, *args: Any, **kwargs: Any) -> Any:
        pipeline: Any = super().pipeline(*args, **kwargs)
        pipeline.execute = self._guarded()(pipeline.execute)
        return pipeline

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Let the block send a command, or raise a timeout if another is finding out whether it can."""
        is_probe = self._has_timed_out
        if is_probe and not self._probing.acquire(blocking=False):
            raise exceptions.TimeoutError("an earlier command timed out")
        try:
            yield
        except exceptions.RedisError as error:
            self._has_timed_out = isinstance(error, exceptions.TimeoutError)
            raise
        else:
            self._has_timed_out = False
        finally:
            if is_probe:
                self._probing.release()

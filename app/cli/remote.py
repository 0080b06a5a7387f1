"""Solving on a service."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from anyged.client import Client, ServiceError
from app.cli.exits import Exit, fail
from app.cli.inputs import Request
from app.cli.live import live_display
from solvers.errors import InputError

_REFUSED_INPUT = (400, 413, 422)


class RemoteSolver:
    is_remote = True

    def __init__(self, url: str, api_key: str | None) -> None:
        self.interrupted = False
        self._url = url
        self._api_key = api_key

    def pair(self, request: Request) -> dict[str, Any]:
        with self._client() as client, live_display() as live:
            job = client.submit(**request)
            try:
                for bound in job.bounds():
                    live.bounds(bound.lower_bound, bound.upper_bound)
                return job.wait().to_json()
            except KeyboardInterrupt:
                self.interrupted = True
                return job.stop().to_json()

    def batch(self, request: Request, as_csv: bool) -> tuple[dict[str, Any], str | None]:
        """The result, and its CSV if that is asked for."""
        with self._client() as client, live_display() as live:
            # A batch's threads are the service's to share out.
            batch = client.submit_batch(
                **{name: value for name, value in request.items() if name != "threads"}
            )
            try:
                for step in batch.progress():
                    live.pairs(step.done, step.total)
                result = batch.wait()
            except KeyboardInterrupt:
                self.interrupted = True
                result = batch.stop()
            return result.to_json(), batch.csv() if as_csv else None

    @contextmanager
    def _client(self) -> Iterator[Client]:
        try:
            with Client(self._url, api_key=self._api_key) as client:
                yield client
        except ServiceError as error:
            if error.status in _REFUSED_INPUT:
                raise InputError("", error.detail) from None
            hint = " Give it with --api-key or ANYGED_API_KEY." if error.status == 401 else ""
            fail(error.detail + hint, Exit.FAILED)

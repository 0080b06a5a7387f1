"""Sends HTTP requests to the service, and retries them through restarts and full queues."""

import json
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import httpx

# The service pings an idle stream every 15 s, so a longer silence is a dead connection.
_READ_TIMEOUT_SECONDS = 60
# The service checks a request before it answers, which takes longer the larger that is.
_CHECKED_BYTES_PER_SECOND = 1e6
# An address that accepts no connection for this long is taken to be down.
_CONNECT_TIMEOUT_SECONDS = 10
# See `_in_pieces`. A piece of this size is quick to copy, and a large body still has few of them.
_PIECE_BYTES = 2**20
# A full queue, and a service or a proxy that is unavailable for now.
_RETRIED_STATUSES = (429, 502, 503, 504)
# Pauses between attempts double: short at first to ride out a blip, and capped to notice a restart soon.
_FIRST_PAUSE_SECONDS = 0.1
_MAX_PAUSE_SECONDS = 2.0


class ServiceError(Exception):
    """Reports that the service refused a request, failed a job, or did not answer.

    Attributes:
        detail: What went wrong.
        status: The HTTP status. None if there was no answer.
        field: The place in the request that is at fault, such as "source.edges[3]", or None.
    """

    def __init__(self, detail: str, status: int | None = None, field: str | None = None) -> None:
        super().__init__(detail, status, field)
        self.detail = detail
        self.status = status
        self.field = field

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def from_problem(cls, problem: dict[str, Any]) -> "ServiceError":
        """Return the error that `problem`, the service's RFC 9457 document, describes."""
        return cls(str(problem["detail"]), problem.get("status"), problem.get("field"))


class ServerSentEvent(NamedTuple):
    """Holds one event of a job's stream, with its data parsed from JSON."""

    id: str
    name: str
    data: Any


class _Backoff:
    """Pauses ever longer between attempts, until the failures have lasted `seconds`."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.reset()

    def reset(self) -> None:
        self._since: float | None = None
        self._pause = _FIRST_PAUSE_SECONDS

    def pause_or_raise(self, error: ServiceError) -> None:
        """Sleep before the next attempt, or raise `error` if that would pass the time allowed."""
        self._since = self._since or time.monotonic()
        if time.monotonic() - self._since + self._pause > self._seconds:
            raise error
        time.sleep(self._pause)
        self._pause = min(2 * self._pause, _MAX_PAUSE_SECONDS)


class Connection:
    """Holds the HTTP connections to one service, which a client and its handles share."""

    def __init__(self, url: str, api_key: str | None, patience: float) -> None:
        if api_key and not api_key.isascii():
            raise ServiceError("The API key has characters that are not ASCII.")
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        try:
            base_url = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL as error:
            raise ServiceError(f"{url!r} is not a URL: {error}") from None
        self._http = httpx.Client(base_url=base_url, headers=headers)
        self._url, self._api_key = url, api_key
        self._address = base_url.copy_with(userinfo=b"")
        self._patience = patience
        self._has_answered = False

    def close(self) -> None:
        self._http.close()

    def get_on_new_connection(self, path: str, **options: Any) -> dict[str, Any]:
        """Get a JSON document on a new connection, for a result that may outlive its client."""
        with closing(Connection(self._url, self._api_key, self._patience)) as fresh:
            return fresh.document("GET", path, **options)

    def send(self, method: str, path: str, *, stream: bool = False, **options: Any) -> httpx.Response:
        """Send a request, and return its successful response or raise `ServiceError`.

        The request may be sent more than once. `options` are those of httpx's `build_request`.
        """
        checking_seconds = len(options.get("content", "")) / _CHECKED_BYTES_PER_SECOND
        options["timeout"] = httpx.Timeout(
            _READ_TIMEOUT_SECONDS + checking_seconds, connect=_CONNECT_TIMEOUT_SECONDS
        )
        if "content" in options:
            options |= _in_pieces(options["content"], options.get("headers", {}))
        backoff = _Backoff(self._patience)
        while True:
            try:
                response = self._http.send(self._http.build_request(method, path, **options), stream=stream)
                self._has_answered = True
                if response.is_success:
                    return response
                response.read()
            except httpx.RequestError as error:
                failure = ServiceError(f"No answer from {self._address}: {error or type(error).__name__}")
                # A wrong address should fail at once; a service that was there may be restarting.
                if not self._has_answered:
                    raise failure from error
            else:
                failure = self._error_of(response)
                if response.status_code not in _RETRIED_STATUSES:
                    raise failure
            backoff.pause_or_raise(failure)

    def document(self, method: str, path: str, **options: Any) -> dict[str, Any]:
        """Send a request as `send` does, and return the JSON object that answers it."""
        response = self.send(method, path, **options)
        if "json" not in response.headers.get("content-type", ""):
            raise self._error_of(response)
        document: dict[str, Any] = response.json()
        return document

    def events(self, path: str, after: str | None) -> Iterator[ServerSentEvent]:
        """Yield each event after the id `after` once, up to `result`, however often the stream breaks."""
        backoff = _Backoff(self._patience)
        while True:
            response = self.send("GET", path, stream=True, headers={"Last-Event-ID": after} if after else {})
            try:
                if response.status_code == httpx.codes.NO_CONTENT:
                    return
                for event in _parse_events(response.iter_bytes()):
                    backoff.reset()
                    if event:
                        after = event.id
                        yield event
                        if event.name == "result":
                            return
            except httpx.TransportError:
                pass  # The stream broke. Reconnect after a pause.
            finally:
                response.close()
            backoff.pause_or_raise(ServiceError(f"The events from {self._address} keep breaking off."))

    def _error_of(self, response: httpx.Response) -> ServiceError:
        """Return the error for a response that is a refusal, or that does not come from anyged."""
        if response.headers.get("content-type", "").startswith("application/problem+json"):
            return ServiceError.from_problem(response.json())
        answer = f"{response.status_code} {response.reason_phrase}"
        return ServiceError(
            f"{self._address} answered {answer}, but not as anyged does.", response.status_code
        )


def _in_pieces(content: str | bytes, headers: dict[str, str]) -> dict[str, Any]:
    """Return httpx's `content` and `headers` for sending a body in pieces.

    httpx copies the rest of a piece after each write, so one large piece takes quadratic time.
    """
    body = content.encode() if isinstance(content, str) else content
    pieces = [body[start : start + _PIECE_BYTES] for start in range(0, len(body), _PIECE_BYTES)]
    return {"content": pieces, "headers": headers | {"Content-Length": str(len(body))}}


def _parse_events(chunks: Iterable[bytes]) -> Iterator[ServerSentEvent | None]:
    """Yield the events of a stream, and None for each ping.

    The stream is split as bytes, since lines of text would also break at a U+2028 in a node's id.
    """
    for block in _blocks(chunks):
        fields = {}
        for line in block.decode().split("\n"):
            name, _, value = line.partition(": ")
            fields[name] = value
        if "data" in fields:
            yield ServerSentEvent(fields["id"], fields["event"], json.loads(fields["data"]))
        else:
            yield None


def _blocks(chunks: Iterable[bytes]) -> Iterator[bytearray]:
    """Yield the blocks of a stream, each of which ends at a blank line.

    Each byte is searched once, as an event may come in thousands of chunks.
    """
    pending = bytearray()
    for chunk in chunks:
        start = max(len(pending) - 1, 0)  # The two newlines may lie in different chunks.
        pending += chunk
        while (end := pending.find(b"\n\n", start)) >= 0:
            yield pending[:end]
            del pending[: end + 2]
            start = 0

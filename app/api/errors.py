"""Turns every exception into an RFC 9457 problem document."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from solvers.errors import InputError
from workers.broker.connection import explain, is_unreachable
from workers.broker.disk import free_bytes_in
from workers.store.collections import Damaged, NoSuchCollection, PastLimit
from workers.store.encoding import dumps, problem
from workers.store.errors import Full, Gone, KeyReused, LostCollection, NeverFits, NewerFormat
from workers.store.local_copies import NoDiskSpace

log = logging.getLogger("anyged.api")

MEDIA_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}
_MAKE_ROOM = "delete some, or wait for jobs to expire"
# For each limit that the store can report as reached: the message, and the setting to change.
_FULL = {
    "max_queue": ("The queue is full", "ANYGED_MAX_QUEUE"),
    "max_stored_bytes": (f"Jobs and collections fill the broker: {_MAKE_ROOM}", "ANYGED_MAX_STORED_BYTES"),
    "maxmemory": (f"Jobs and collections fill the broker's memory: {_MAKE_ROOM}", "maxmemory"),
    "never_stored": ("The request and its result would not fit in the broker's memory", "maxmemory"),
    "disk": ("The disk of the data folder is full: make room there", "ANYGED_DATA_DIR"),
}
# While the broker is down every request fails alike, so the same warning is logged only this often.
_REPEAT_LOG_SECONDS = 30
# These may be sent while the body is still arriving.
_EARLY_STATUSES = (401, 413, 415, 429)
# The longest that a refused upload is read, so that an endless one cannot hold its connection.
_DRAIN_SECONDS = 10


class ApiError(Exception):
    """Carries the HTTP status and the problem document to answer with.

    `members` add to the document: `field` for where the cause lies, and `limit` for a setting.
    """

    def __init__(self, status: int, detail: str, members: Mapping[str, Any] | None = None) -> None:
        super().__init__(status, detail, members)
        self.status = status
        self.document = problem(status, detail, **(members or {}))

    def response(self) -> Response:
        return Response(dumps(self.document), self.status, _HEADERS.get(self.status), MEDIA_TYPE)


def limit_error(status: int, reason: str, setting: str, field: str | None = None) -> ApiError:
    """Return the error for a request that is past the limit in `setting`, naming its variable."""
    variable = f"ANYGED_{setting.upper()}"
    if field:
        return ApiError(status, f"{field}: {reason} ({variable}).", {"field": field, "limit": variable})
    return ApiError(status, f"{reason} ({variable}).", {"limit": variable})


def _bad_parameter(error: RequestValidationError) -> ApiError:
    first = error.errors()[0]
    field = str(first["loc"][-1])
    return ApiError(422, f"{field}: {first['msg']}", {"field": field})


def _collection_limit(error: PastLimit) -> ApiError:
    """Return the error for too many collections, or too many graphs or bytes in one."""
    bound, figure = error.args
    if bound == "collections":
        return limit_error(
            422, f"The service keeps at most {figure:,} collections: delete one", "max_collections"
        )
    reason = f"the collection would have at least {figure:,} {bound}, which is past the limit"
    return limit_error(422, reason, f"max_collection_{bound}", "graphs")


def _lost_collection(error: LostCollection) -> ApiError:
    field = f"{error.args[0]}.collection"
    return ApiError(422, f"{field}: there is no such collection; it may have been deleted", {"field": field})


def full_error(error: Full, status: int = 429) -> ApiError:
    """Return the error for a queue, a broker or a disk that has no room."""
    cause = error.args[0]
    reason, limit = _FULL[cause]
    if cause == "never_stored":  # Retrying cannot help.
        status = 422
    return ApiError(status, f"{reason} ({limit}).", {"limit": limit})


async def _answer_broker_error(request: Request, error: Any) -> Response:
    """Log a failure of the broker and answer 503. Blame the embedded broker's disk if that is full."""
    detail = explain(error)
    _warn_once(detail, time.monotonic() // _REPEAT_LOG_SECONDS)
    folder = request.app.state.services.store.data_dir
    if folder and free_bytes_in(folder) <= 0:
        return full_error(Full("disk"), 503).response()
    if is_unreachable(error):  # The message holds the broker's address, which clients must not see.
        detail = f"The broker is not available ({type(error).__name__}). Try again shortly."
    return ApiError(503, detail).response()


@lru_cache(16)
def _warn_once(message: str, period: float) -> None:
    """Log the message once in each period. The cache is what skips the repeats."""
    log.warning("%s", message)


_TRANSLATIONS: dict[type[Exception], Callable[[Any], ApiError]] = {
    ApiError: lambda error: error,
    InputError: lambda error: ApiError(422, str(error), {"field": error.field}),
    RequestValidationError: _bad_parameter,
    HTTPException: lambda error: ApiError(error.status_code, str(error.detail)),
    ClientDisconnect: lambda _: ApiError(400, "The connection closed before the body was complete."),
    Full: full_error,
    NeverFits: lambda error: ApiError(422, str(error), {"limit": "ANYGED_MEMORY"}),
    KeyReused: lambda _: ApiError(
        422, "Idempotency-Key: it was first used with another body.", {"field": "Idempotency-Key"}
    ),
    NewerFormat: lambda error: ApiError(409, str(error)),
    Gone: lambda _: ApiError(404, "It has just been deleted."),
    NoSuchCollection: lambda _: ApiError(404, "There is no such collection. It may have been deleted."),
    LostCollection: _lost_collection,
    PastLimit: _collection_limit,
    Damaged: lambda error: ApiError(409, str(error)),
    NoDiskSpace: lambda error: ApiError(503, str(error), {"limit": "ANYGED_MIRROR_DIR"}),
    Exception: lambda error: ApiError(
        500, f"An unexpected {type(error).__name__}; the service's log has more."
    ),
}


async def _answer(translate: Callable[[Any], ApiError], request: Request, error: Exception) -> Response:
    """Answer with the problem document that `translate` makes of the error."""
    response = translate(error).response()
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    if response.status_code in _EARLY_STATUSES:
        await _drain_upload(request)
    return response


async def _drain_upload(request: Request) -> None:
    """Read and discard the rest of the body, if the connection will close after the response.

    A connection that closes amid an upload is reset, and the client or its proxy would never read the error.
    """
    closes = (
        request.headers.get("connection", "").lower() == "close" or request.scope["http_version"] == "1.0"
    )
    if closes and "expect" not in request.headers:
        # A RuntimeError means that the body has already been read.
        with suppress(RuntimeError, ClientDisconnect, TimeoutError):
            async with asyncio.timeout(_DRAIN_SECONDS):
                async for _ in request.stream():
                    pass


def install_handlers(app: FastAPI) -> None:
    """Make the app answer every exception with a problem document."""
    for error_type, translate in _TRANSLATIONS.items():
        app.add_exception_handler(error_type, partial(_answer, translate))
    app.add_exception_handler(RedisError, _answer_broker_error)

"""Every error leaves as an RFC 9457 problem document."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from solvers.errors import InputError
from workers.encoding import dumps, problem
from workers.store import Full, KeyReused, NewerFormat

MEDIA_TYPE = "application/problem+json"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "1"}}
_FULL = {
    "max_queue": "The queue is full",
    "max_stored_bytes": "Stored jobs fill the broker: delete some, or wait for them to expire",
}


class Refusal(Exception):
    """A refusal. `members` add to the document: `field` for where the cause lies, `limit` for a setting."""

    def __init__(self, status: int, detail: str, members: Mapping[str, Any] | None = None) -> None:
        super().__init__(status, detail, members)
        self.status = status
        self.document = problem(status, detail, **(members or {}))

    def response(self) -> Response:
        return Response(dumps(self.document), self.status, _HEADERS.get(self.status), MEDIA_TYPE)


def past_limit(status: int, reason: str, setting: str, field: str | None = None) -> Refusal:
    variable = f"ANYGED_{setting.upper()}"
    if field:
        return Refusal(status, f"{field}: {reason} ({variable}).", {"field": field, "limit": variable})
    return Refusal(status, f"{reason} ({variable}).", {"limit": variable})


def _bad_parameter(error: RequestValidationError) -> Refusal:
    first = error.errors()[0]
    field = str(first["loc"][-1])
    return Refusal(422, f"{field}: {first['msg']}", {"field": field})


def _broker_trouble(error: RedisError) -> Refusal:
    return Refusal(503, f"The broker is not available ({type(error).__name__}). Try again shortly.")


_TRANSLATIONS: dict[type[Exception], Callable[[Any], Refusal]] = {
    Refusal: lambda error: error,
    InputError: lambda error: Refusal(422, str(error), {"field": error.field}),
    RequestValidationError: _bad_parameter,
    HTTPException: lambda error: Refusal(error.status_code, str(error.detail)),
    ClientDisconnect: lambda _: Refusal(400, "The connection closed before the body was complete."),
    Full: lambda error: past_limit(429, _FULL[error.args[0]], error.args[0]),
    KeyReused: lambda _: Refusal(
        422, "Idempotency-Key: it was first used with another body.", {"field": "Idempotency-Key"}
    ),
    NewerFormat: lambda error: Refusal(409, str(error)),
    RedisError: _broker_trouble,
    Exception: lambda error: Refusal(
        500, f"An unexpected {type(error).__name__}; the service's log has more."
    ),
}


async def _answer(translate: Callable[[Any], Refusal], request: Request, error: Exception) -> Response:
    response = translate(error).response()
    if isinstance(error, HTTPException):
        response.headers.update(error.headers or {})
    return response


def install_handlers(app: FastAPI) -> None:
    for error_type, translate in _TRANSLATIONS.items():
        app.add_exception_handler(error_type, partial(_answer, translate))

"""Checks the optional API key."""

import secrets
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import APIKeyHeader, APIKeyQuery, HTTPAuthorizationCredentials, HTTPBearer

from app.api.errors import ApiError

_bearer = HTTPBearer(auto_error=False)
_header = APIKeyHeader(name="X-API-Key", auto_error=False)
_query = APIKeyQuery(name="api_key", auto_error=False, description="For EventSource, which sends no headers.")


async def require_key(
    request: Request,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    header: Annotated[str | None, Depends(_header)],
    query: Annotated[str | None, Depends(_query)],
) -> None:
    """Raise a 401 unless the bearer token, `X-API-Key` or `?api_key` is the service's key."""
    expected = request.app.state.services.settings.api_key.encode()
    offered = [key for key in (bearer.credentials if bearer else None, header, query) if key]
    if not offered:
        raise ApiError(
            401, "This service needs its API key: send `Authorization: Bearer KEY` or `?api_key=KEY`."
        )
    if not any(secrets.compare_digest(key.encode(), expected) for key in offered):
        raise ApiError(401, "The API key is wrong.")

"""Encodes the JSON that is stored and sent. Any id that a user can write comes back the same."""

import json
from http import HTTPStatus
from operator import methodcaller
from typing import Any

import orjson

# orjson would read an integer beyond 64 bits as a float, and refuses lone surrogates.
loads = json.loads


def dumps(value: Any) -> bytes:
    """Return compact JSON. The standard library encodes what orjson refuses, such as a huge integer."""
    try:
        return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    except TypeError:
        return json.dumps(value, separators=(",", ":"), default=methodcaller("tolist")).encode()


def problem(status: int, detail: str, **members: Any) -> dict[str, Any]:
    """Return an RFC 9457 problem document."""
    title = HTTPStatus(status).phrase
    return {"type": "about:blank", "title": title, "status": status, "detail": detail, **members}

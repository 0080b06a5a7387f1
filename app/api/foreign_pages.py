"""Keeps other sites' pages away from a service that has no key and listens on loopback.

Loopback shuts out other machines, but not a page in this machine's browser. Any page can send a POST there.
And by DNS rebinding, which points the page's own name at 127.0.0.1, it can also read the answers.
"""

import ipaddress
from typing import NamedTuple
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.errors import ApiError, limit_error
from app.settings import Settings

_READING_METHODS = ("GET", "HEAD", "OPTIONS")
_DEFAULT_PORTS = {"http": 80, "https": 443}


class _Address(NamedTuple):
    name: str
    port: int | None


def _address_of(url: str) -> _Address | None:
    """Return the name and the port in a URL, or None if it has no name or is malformed."""
    try:
        parts = urlsplit(url)
        port = parts.port or _DEFAULT_PORTS.get(parts.scheme)
    except ValueError:
        return None
    return _Address(parts.hostname.removesuffix("."), port) if parts.hostname else None


class ForeignPageGuard:
    """Wraps the app, and answers 403 to a foreign `Host` at the service's port and to a foreign write."""

    def __init__(self, app: ASGIApp, settings: Settings, port: int) -> None:
        self._app = app
        self._port = port
        self._own_names = {"localhost", settings.host.lower(), *settings.allowed_hosts}
        self._origins = set(settings.allowed_origins)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope["method"], Headers(scope=scope)) if scope["type"] == "http" else None
        await (refusal.response() if refusal else self._app)(scope, receive, send)

    def _refusal(self, method: str, headers: Headers) -> ApiError | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        # A page reaches the service only at its own port. Any other is that of a proxy or a tunnel.
        address = _address_of(f"http://{host}")
        is_direct = address is not None and address.port == self._port
        if is_direct and not self._is_own(address) and "*" not in self._own_names:
            reason = f"{host} is not a name of this service: allow it, or set a key"
            return limit_error(403, reason, "allowed_hosts", "Host")
        if method in _READING_METHODS or not origin or self._origins & {origin, "*"}:
            return None
        # The browser's own word also holds behind a proxy that changes `Host`.
        is_same_origin = origin.partition("://")[2] == host or headers.get("sec-fetch-site") == "same-origin"
        if is_same_origin or self._is_own(_address_of(origin)):
            return None
        reason = f"pages of {origin} may not change anything here: allow them, or set a key"
        return limit_error(403, reason, "allowed_origins", "Origin")

    def _is_own(self, address: _Address | None) -> bool:
        """Return whether the address has the service's port, and a name that no other site can have."""
        if address is None or address.port != self._port:
            return False
        try:
            number = ipaddress.ip_address(address.name)
        except ValueError:
            return address.name in self._own_names or address.name.endswith(".localhost")
        return number.is_loopback or number.is_unspecified or address.name in self._own_names

"""Runs the API under Uvicorn, and ends its event streams when it is told to exit."""

import ipaddress
import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from app.api.factory import create_app
from app.api.foreign_pages import ForeignPageGuard
from app.api.shutdown import ShutdownAnswers
from app.settings import Settings
from workers.processes import EXIT_SIGNALS

# Longer than clients and proxies keep an idle connection, so that they are the ones to close it.
_KEEP_ALIVE_SECONDS = 75
# Waiting requests and event streams end at once on shutdown, so the others need only a moment.
# What takes longer gets a 503.
_SHUTDOWN_SECONDS = 1


def serve_api(
    settings: Settings, broker_folder: Path | None, listener: socket.socket, on_exit: Callable[[], None]
) -> None:
    """Serve the API on `listener` until an exit signal arrives. `on_exit` is called as shutdown begins."""
    app = create_app(settings, broker_folder)

    class Server(uvicorn.Server):
        @contextmanager
        def capture_signals(self) -> Iterator[None]:
            # Uvicorn's version raises the signal again afterwards, while the workers are still saving.
            for number in EXIT_SIGNALS:
                signal.signal(number, lambda *_: setattr(self, "should_exit", True))
            yield

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_exit()
            app.state.services.notifications.close()
            await super().shutdown(sockets)

    served: ASGIApp = ShutdownAnswers(app)
    address, port, *_ = listener.getsockname()
    if not settings.api_key and ipaddress.ip_address(address).is_loopback:
        served = ForeignPageGuard(served, settings, port)
    config = uvicorn.Config(
        _with_cors(settings.allowed_origins, served),
        root_path=settings.root_path,
        log_config=None,
        access_log=False,  # A URL may hold the API key.
        timeout_keep_alive=_KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    Server(config).run([listener])


def _with_cors(origins: list[str], app: ASGIApp) -> ASGIApp:
    """Return the app, wrapped so that pages of these origins may call it.

    The wrapper goes around the whole app, so that such a page can also read an unexpected error.
    """
    if not origins:
        return app
    exposed = ["Location", "Retry-After", "Content-Disposition"]
    return CORSMiddleware(app, origins, allow_methods=["*"], allow_headers=["*"], expose_headers=exposed)

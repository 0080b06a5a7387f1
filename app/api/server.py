"""Uvicorn, made to close event streams when it is told to exit."""

import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from app.api.factory import create_app
from app.settings import Settings
from workers.processes import EXIT_SIGNALS


def serve_api(
    settings: Settings, broker_folder: Path | None, listener: socket.socket, on_exit: Callable[[], None]
) -> None:
    app = create_app(settings, broker_folder)

    class Server(uvicorn.Server):
        @contextmanager
        def capture_signals(self) -> Iterator[None]:
            # Uvicorn's own would raise the signal again afterwards, while the workers are still saving.
            for number in EXIT_SIGNALS:
                signal.signal(number, lambda *_: setattr(self, "should_exit", True))
            yield

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_exit()
            app.state.services.notifications.close()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        _with_cors(settings.allowed_origins, app),
        root_path=settings.root_path,
        log_config=None,
        access_log=False,  # A URL may hold the API key.
        timeout_keep_alive=75,  # Longer than clients and proxies wait, so that they are the ones to hang up.
        timeout_graceful_shutdown=1,
    )
    Server(config).run([listener])


def _with_cors(origins: list[str], app: ASGIApp) -> ASGIApp:
    """Around the whole app, so that a page elsewhere can also read an unexpected error."""
    if not origins:
        return app
    exposed = ["Location", "Retry-After", "Content-Disposition"]
    return CORSMiddleware(app, origins, allow_methods=["*"], allow_headers=["*"], expose_headers=exposed)

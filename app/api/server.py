"""Uvicorn, made to close event streams when it is told to exit."""

import signal
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn

from app.api.factory import create_app
from app.settings import Settings
from workers.processes import EXIT_SIGNALS


def serve_api(settings: Settings, listener: socket.socket, on_exit: Callable[[], None]) -> None:
    app = create_app(settings)

    class Server(uvicorn.Server):
        @contextmanager
        def capture_signals(self) -> Iterator[None]:
            # Uvicorn's own would raise the signal again afterwards, while the workers are still saving.
            for number in EXIT_SIGNALS:
                signal.signal(number, lambda *_: setattr(self, "should_exit", True))
            yield

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_exit()
            app.state.services.doorbell.close()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,  # A URL may hold the API key.
        timeout_keep_alive=75,  # Longer than clients and proxies wait, so that they are the ones to hang up.
        timeout_graceful_shutdown=1,
    )
    Server(config).run([listener])

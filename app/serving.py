"""Runs `anyged serve`: it starts the broker, the workers and the API, and stops them in reverse order."""

import ipaddress
import logging
import math
import os
import resource
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from redis import RedisError

from app.settings import Settings
from solvers.runtime.startup import starting_up
from workers.broker.connection import BrokerError, connect
from workers.broker.embedded import embedded_broker
from workers.processes import EXIT_SIGNALS, Supervised
from workers.store.jobs import Store
from workers.store.readiness import require_usable

log = logging.getLogger("anyged")

# Connections that may wait to be accepted, so that a burst of subscribers is not refused.
_BACKLOG = 4096
# The open files to ask for. macOS reports no hard limit, yet may refuse more than the second figure.
_MAX_OPEN_FILES = 65_536
_MAX_OPEN_FILES_IF_UNLIMITED = 10_240
# From the signal until workers are killed. The broker then has a second, which keeps the whole under five.
_WORKER_EXIT_SECONDS = 3.0


class StartError(Exception):
    """The service cannot start; the message says why."""


def run_service(settings: Settings) -> None:
    """Serve until an exit signal. Raise `StartError` if the broker or the port cannot be used."""
    for number in EXIT_SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))
    _allow_many_connections()
    with ExitStack() as stack:
        broker_folder = None if settings.redis_url else settings.data_dir.expanduser().resolve()
        try:
            if settings.redis_url:
                require_usable(Store(connect(settings.redis_url)), settings.policy)
            else:
                url = stack.enter_context(embedded_broker(settings.data_dir))
                settings = settings.with_embedded_broker(url)
                with suppress(RedisError):  # If its disk is full, /health says so.
                    Store(connect(url)).forget_workers()
        except BrokerError as error:
            raise StartError(str(error)) from error
        listener = stack.enter_context(_listen(settings))
        drain = stack.enter_context(_workers(settings))
        # Imported last, so that the workers load while FastAPI does.
        with starting_up():
            from app.api.server import serve_api

        _announce(listener, settings)
        serve_api(settings, broker_folder, listener, on_exit=drain)


def _listen(settings: Settings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        advice = "Choose another --host or --port."
        raise StartError(f"Cannot listen on {settings.host}:{settings.port}: {cause}. {advice}") from error


def _announce(listener: socket.socket, settings: Settings) -> None:
    """Print the service's URL, and warn if it is open to the network."""
    host, port, *_ = listener.getsockname()
    url_host = f"[{host}]" if ":" in host else host
    print(f"anyged is listening on http://{url_host}:{port}", flush=True)
    if warning := exposure_warning(host, settings.api_key):
        log.warning(warning)


def exposure_warning(address: str, api_key: str | None) -> str | None:
    """Return a warning if other machines can reach the address and no key protects it."""
    if api_key or ipaddress.ip_address(address).is_loopback:
        return None
    return f"Listening on {address} without a key: whoever reaches it can run jobs. Set ANYGED_API_KEY."


def _allow_many_connections() -> None:
    """Raise the limit on open files. Each subscriber holds a socket, and the usual limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _MAX_OPEN_FILES_IF_UNLIMITED if hard == resource.RLIM_INFINITY else min(hard, _MAX_OPEN_FILES)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


@contextmanager
def _workers(settings: Settings) -> Iterator[Callable[[], None]]:
    """Run `anyged worker` as a child, and yield the function that tells it to hand its jobs back."""
    if not settings.workers:
        yield lambda: None
        return
    # -P and our own path keep an `app.py` in the current folder from being taken for this package.
    command = [sys.executable, "-P", "-m", "app", "worker", "--under-serve"]
    flags = ["--workers", str(settings.workers), "--threads", str(settings.threads)]
    env = os.environ | {"ANYGED_REDIS_URL": str(settings.redis_url), "PYTHONPATH": os.pathsep.join(sys.path)}
    pool = Supervised("worker pool", command + flags, env)
    kill_at = math.inf

    def drain() -> None:
        nonlocal kill_at
        kill_at = min(kill_at, time.monotonic() + _WORKER_EXIT_SECONDS)
        pool.ask_to_stop()

    try:
        yield drain
    finally:
        for number in EXIT_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        drain()
        pool.stop(kill_at - time.monotonic())

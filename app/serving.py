"""What `anyged serve` runs: the broker, the workers and the API, started and stopped in order."""

import ipaddress
import logging
import os
import resource
import signal
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from app.settings import Settings
from workers.broker.connection import BrokerError, connect
from workers.broker.embedded import embedded_broker
from workers.processes import EXIT_SIGNALS, Supervised
from workers.store.jobs import Store
from workers.store.readiness import require_usable

log = logging.getLogger("anyged")

_BACKLOG = 4096
# From the signal until workers are killed. The broker then has a second, which keeps the whole under five.
_WORKER_EXIT_SECONDS = 3.0


class StartError(Exception):
    """The service cannot start; the message says why."""


def run_service(settings: Settings) -> None:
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
        except BrokerError as error:
            raise StartError(str(error)) from error
        listener = stack.enter_context(_listen(settings))
        drain = stack.enter_context(_workers(settings))
        # Imported last, so that the workers load while FastAPI does.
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
    host, port = listener.getsockname()[:2]
    print(f"anyged is listening on http://{f'[{host}]' if ':' in host else host}:{port}", flush=True)
    if warning := exposure_warning(host, settings.api_key):
        log.warning(warning)


def exposure_warning(address: str, api_key: str | None) -> str | None:
    if api_key or ipaddress.ip_address(address).is_loopback:
        return None
    return f"Listening on {address} without a key: whoever reaches it can run jobs. Set ANYGED_API_KEY."


def _allow_many_connections() -> None:
    """Each subscriber holds a socket, and the usual soft limit is 1,024 or less."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 10_240 if hard == resource.RLIM_INFINITY else min(hard, 65_536)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


@contextmanager
def _workers(settings: Settings) -> Iterator[Callable[[], None]]:
    """Runs `anyged worker`, and gives the function that tells it to hand its jobs back."""
    if not settings.workers:
        yield lambda: None
        return
    # -P and our own path keep an `app.py` in the current folder from being taken for this package.
    command = [sys.executable, "-P", "-m", "app", "worker", "--under-serve"]
    flags = ["--workers", str(settings.workers), "--threads", str(settings.threads)]
    env = os.environ | {"ANYGED_REDIS_URL": str(settings.redis_url), "PYTHONPATH": os.pathsep.join(sys.path)}
    pool = Supervised("worker pool", command + flags, env)
    drained_at: list[float] = []

    def drain() -> None:
        drained_at.append(time.monotonic())
        pool.ask_to_stop()

    try:
        yield drain
    finally:
        for number in EXIT_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        drain()
        pool.stop(drained_at[0] + _WORKER_EXIT_SECONDS - time.monotonic())

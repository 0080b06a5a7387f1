"""Defines the commands `anyged serve` and `anyged worker`.

They import the service only when they run, so that the other commands start quickly and work on Windows.
"""

import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.exits import Exit, fail
from solvers.errors import CacheError
from solvers.runtime.startup import starting_up

if TYPE_CHECKING:
    from app.settings import Settings

Host = Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="Port to listen on; 0 picks a free one.", show_default="8000")]
Workers = Annotated[
    int | None, typer.Option(help="Jobs solved at once.", show_default="one a core, from 3 to 16")
]
Threads = Annotated[int | None, typer.Option(help="Threads that one job may use.", show_default="all cores")]
DataDir = Annotated[
    Path | None,
    typer.Option(help="Where the embedded broker keeps jobs.", show_default="~/.local/share/anyged"),
]
RedisUrl = Annotated[str | None, typer.Option(help="An outside Redis 7 or Valkey: redis://HOST:6379/0.")]


def serve(
    host: Host = None,
    port: Port = None,
    workers: Workers = None,
    threads: Threads = None,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """Run the API, workers and, unless --redis-url is given, a broker.

    Each option is also an environment variable, such as ANYGED_PORT.
    """
    settings = configure(
        host=host, port=port, workers=workers, threads=threads, data_dir=data_dir, redis_url=redis_url
    )
    with starting_up():
        from app.serving import StartError, run_service

    try:
        run_service(settings)
    except StartError as error:
        fail(str(error), Exit.FAILED)


def worker(
    redis_url: RedisUrl = None,
    workers: Workers = None,
    threads: Threads = None,
    under_serve: Annotated[bool, typer.Option(hidden=True)] = False,
) -> None:
    """Run workers alone, on any machine that reaches the broker."""
    settings = configure(redis_url=redis_url, workers=workers, threads=threads)
    if not settings.redis_url:
        fail("Give the broker's address with --redis-url or ANYGED_REDIS_URL.", Exit.BAD_INPUT)
    if not settings.workers:
        fail("--workers must be at least 1.", Exit.BAD_INPUT)
    with starting_up():
        from workers.broker.connection import BrokerError, connect
        from workers.pool import PoolOptions, WorkerPool
        from workers.store.jobs import Store
        from workers.store.readiness import require_usable

    options = PoolOptions(
        redis_url=settings.redis_url,
        workers=settings.workers,
        threads=settings.threads,
        lease=settings.lease,
        hang_limit=settings.hang_limit,
        budget=settings.budget,
        local_copy_dir=settings.mirror_dir,
    )
    try:
        if not under_serve:  # `serve` has checked the broker already, or started it.
            require_usable(Store(connect(settings.redis_url)), settings.policy)
        WorkerPool(options).run()
    except (BrokerError, CacheError) as error:
        fail(str(error), Exit.FAILED)


@starting_up()
def configure(**flags: Any) -> "Settings":
    """Return the settings from these flags and the environment, and set up logging. Exit if one is bad."""
    if sys.platform == "win32":
        advice = "Run it with `docker compose up` in a checkout, or under WSL. The other commands work here."
        fail(f"The service does not run on Windows. {advice}", Exit.FAILED)
    from pydantic import ValidationError
    from pydantic_settings import SettingsError

    from app.settings import Settings

    try:
        settings = Settings(**{name: value for name, value in flags.items() if value is not None})
    except SettingsError as error:
        fail(str(error), Exit.BAD_INPUT)
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        reason = first["msg"].removeprefix("Value error, ")
        fail(f"Setting {name} (ANYGED_{name.upper()}): {reason}.", Exit.BAD_INPUT)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s[%(process)d] %(message)s")
    logging.getLogger("anyged").setLevel(settings.log_level.upper())
    return settings

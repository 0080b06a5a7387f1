"""Defines the operator's commands `anyged compile`, `anyged jobs` and `anyged backup`."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.exits import Exit, fail
from app.cli.service import DataDir, RedisUrl, configure
from solvers.errors import CacheError

if TYPE_CHECKING:
    from workers.store.inventory import ListedJob
    from workers.store.jobs import Store

_SECONDS_IN = {"d": 86400, "h": 3600, "m": 60, "s": 1}


def compile(
    portable: Annotated[
        bool, typer.Option("--portable", help="For this family of processors, such as x86-64-v3.")
    ] = False,
) -> None:
    """Compile every kernel now, so that no later call waits for one."""
    from solvers.search.warmup import compile_all

    try:
        typer.echo(compile_all(portable=portable))
    except CacheError as error:
        fail(str(error), Exit.FAILED)


def backup(
    destination: Annotated[Path, typer.Argument(help="A new or empty folder.", show_default=False)],
    data_dir: DataDir = None,
) -> None:
    """Copy the embedded broker's jobs and collections, also while the service runs.

    The copy is a data folder: restore it with `anyged serve --data-dir DESTINATION`.
    """
    settings = configure(data_dir=data_dir)
    if settings.redis_url and not data_dir:
        fail("ANYGED_REDIS_URL names an outside broker: back that up with its own tools.", Exit.BAD_INPUT)
    from workers.broker.backup import back_up
    from workers.broker.connection import BrokerError

    try:
        size = back_up(settings.data_dir.expanduser(), destination)
    except BrokerError as error:
        fail(str(error), Exit.FAILED)
    typer.echo(f"Copied {_size(size)} to {destination}.")


def jobs(
    ids: Annotated[list[str] | None, typer.Argument(help="Only these jobs.", show_default=False)] = None,
    older_than: Annotated[
        str | None, typer.Option(metavar="AGE", help="Only those accepted so long ago: 90s, 30m, 12h, 7d.")
    ] = None,
    collection: Annotated[
        str | None, typer.Option(metavar="ID", help="Only the batches that use this collection.")
    ] = None,
    delete: Annotated[
        bool, typer.Option("--delete", help="Delete them. One that has not ended must be named by its id.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
) -> None:
    """List the stored jobs and batches with their state, age and size, or delete some."""
    min_age = None if older_than is None else _seconds(older_than)
    if delete and not ids and min_age is None and not collection:
        fail("Say what to delete: ids, --older-than or --collection.", Exit.BAD_INPUT)
    store = _store(data_dir, redis_url)
    from redis import RedisError

    from workers.broker.connection import explain, is_unreachable
    from workers.store.inventory import deleted_collections, list_jobs

    try:
        stored = list_jobs(store.redis)
        chosen = _chosen(stored, set(ids or ()), min_age, collection)
        if delete:
            chosen = [job for job in chosen if (ids or job.has_ended) and store.delete(job.kind, job.id)]
            store.require_on_disk()
        held = deleted_collections(store.redis)
    except RedisError as error:
        advice = " Is the service running? Name it with --data-dir or --redis-url."
        fail(explain(error) + (advice if is_unreachable(error) else ""), Exit.FAILED)
    if as_json:
        typer.echo(json.dumps({"jobs": [job._asdict() for job in chosen], "deleted_collections": held}))
    else:
        _print(chosen, held, "Deleted" if delete else "Listed")


def _store(data_dir: Path | None, redis_url: str | None) -> "Store":
    """Return the store on the broker that `anyged serve` would use. A flag wins over the environment."""
    settings = configure(data_dir=data_dir, redis_url=redis_url)
    from workers.broker.connection import connect
    from workers.broker.embedded import broker_url
    from workers.store.jobs import Store

    if settings.redis_url and (redis_url or not data_dir):
        return Store(connect(settings.redis_url))
    folder = settings.data_dir.expanduser().resolve()
    return Store(connect(broker_url(folder)), folder)


def _chosen(
    stored: list["ListedJob"], ids: set[str], min_age: float | None, collection: str | None
) -> list["ListedJob"]:
    """Return the jobs that meet every condition. Exit if an id is unknown."""
    if unknown := ids - {job.id for job in stored}:
        fail(f"There is no job {', '.join(sorted(unknown))}. It may have expired.", Exit.BAD_INPUT)
    return [
        job
        for job in stored
        if (not ids or job.id in ids)
        and (min_age is None or (job.age or 0) >= min_age)
        and (not collection or collection in job.collections)
    ]


def _print(chosen: list["ListedJob"], held: dict[str, int], verb: str) -> None:
    row = "{:<32}  {:<5}  {:<8}  {:>5}  {:>8}  {}"
    if chosen:
        typer.echo(row.format("id", "kind", "state", "age", "size", "collections"))
    for job in chosen:
        cells = job.id, job.kind, job.status, _age(job.age), _size(job.bytes), " ".join(job.collections)
        typer.echo(row.format(*cells).rstrip())
    count = f"{len(chosen):,} job{'' if len(chosen) == 1 else 's'}"
    typer.echo(f"{verb} {count} of {_size(sum(job.bytes for job in chosen))}.")
    for collection, size in held.items():
        typer.echo(
            f"Batches still hold the deleted collection {collection}, of {_size(size)}."
            f" To free it, add: --collection {collection} --delete"
        )


def _seconds(age: str) -> float:
    """Return the seconds in an age such as `12h`. Exit if it is malformed."""
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([dhms]?)", age)
    if not found:
        fail(f"--older-than: {age!r} is not an age such as 90s, 30m, 12h or 7d.", Exit.BAD_INPUT)
    return float(found[1]) * _SECONDS_IN[found[2] or "s"]


def _age(seconds: float | None) -> str:
    """Write an age in the largest unit of which it has at least two."""
    if seconds is None:
        return "?"
    unit = next((unit for unit, length in _SECONDS_IN.items() if seconds >= 2 * length), "s")
    return f"{int(seconds // _SECONDS_IN[unit])}{unit}"


def _size(size: int) -> str:
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.1f} kB"

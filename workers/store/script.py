"""Builds and calls the store's Lua script, in which every change to a job or a collection is atomic."""

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from redis import Redis

from workers.rq_adapter import RQ_KEYS, rq_lua_source, rq_timestamp
from workers.store import keys
from workers.store.encoding import dumps
from workers.store.permissions import SCRIPT_COMMANDS
from workers.store.queues import BATCH, HANDLERS, HELPER, PAIR, STOPPED, queue_name

# The length of the stream of notifications. A reader that falls this far behind may have missed some.
KEPT_NOTIFICATIONS = 1000
# The files in `lua/`, in order: each may use what those before it define.
_LUA_FILES = (
    "basics",
    "metrics",
    "pins",
    "jobs",
    "tokens",
    "heartbeats",
    "admission",
    "memory",
    "first_turns",
    "requests",
    "collections",
    "result_size",
    "leases",
    "helpers",
    "main",
)


class StoreScript:
    """Runs the script's operations on one broker.

    A broker at its `maxmemory` refuses the whole script, unless `past_maxmemory` is set. That is for work
    that was already accepted.
    """

    def __init__(self, redis: Redis, *, past_maxmemory: bool) -> None:
        self._script = redis.register_script(_script_text(past_maxmemory))

    def run(self, operation: str, fields: Mapping[str, Any], args: dict[str, Any]) -> list[str]:
        """Run an operation and return its words. `fields` go to the hash that it is about."""
        argv: list[Any] = [operation, dumps(args | {"date": rq_timestamp()})]
        for name, value in fields.items():
            argv += [name, value]
        return [word.decode() for word in self._script(args=argv)]


def peek_script_text() -> str:
    """Return the script that reads a job without a large result."""
    return files("workers.store").joinpath("lua", "peek.lua").read_text()


def _script_text(past_maxmemory: bool) -> str:
    flags = "no-cluster,allow-oom" if past_maxmemory else "no-cluster"
    lines = [f"#!lua flags={flags}"]
    lines += [f"local {name} = {_lua_literal(value)}" for name, value in _constants().items()]
    lines.append(rq_lua_source())
    lines += [files("workers.store").joinpath("lua", f"{name}.lua").read_text() for name in _LUA_FILES]
    return "\n".join(lines)


def _constants() -> dict[str, Any]:
    """Return the variables that the script gets from Python."""
    own_keys = {name: key for name, key in vars(keys).items() if name.isupper()}
    return {
        **own_keys,
        **RQ_KEYS,
        "PAIR": PAIR,
        "BATCH": BATCH,
        "HELPER": HELPER,
        "HANDLERS": HANDLERS,
        "QUEUE_OF_KIND": {kind: queue_name(kind) for kind in HANDLERS},
        "STOPPED_QUEUE": queue_name(STOPPED),
        "ALL_QUEUES": [queue_name(name) for name in (STOPPED, *HANDLERS)],
        "SCRIPT_COMMANDS": SCRIPT_COMMANDS,
        "KEPT_NOTIFICATIONS": KEPT_NOTIFICATIONS,
    }


def _lua_literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_lua_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "{" + ", ".join(map(_lua_literal, value)) + "}"
    return json.dumps(value)

"""The store's script, joined from the files in `lua/`, and the permissions that the service needs."""

import json
from importlib.resources import files
from typing import Any

from workers.store.queues import HANDLERS, STOPPED, queue_key, queue_name

KEPT_NOTIFICATIONS = 1000
# Each builds on those before it.
_PARTS = (
    *("basics", "pins", "jobs", "tokens", "heartbeats", "admission", "memory"),
    *("requests", "collections", "result_size", "leases"),
)

# With arguments of the right number, as the broker wants them to say whether a user may.
_IN_SCRIPT = """time, type KEY, exists KEY, unlink KEY, pexpire KEY 0, persist KEY, get KEY, set KEY 0,
incrby KEY 0, hget KEY 0, hgetall KEY, hstrlen KEY 0, hset KEY 0 0, hdel KEY 0, hincrby KEY 0 0,
hincrbyfloat KEY 0 0, lpush KEY 0, rpush KEY 0, lpos KEY 0, lrem KEY 0 0, sadd KEY 0, srem KEY 0,
zadd KEY 0 0, zrem KEY 0, zscore KEY 0, zcard KEY, zcount KEY 0 0, zrange KEY 0 0,
xadd KEY * 0 0, xdel KEY 0"""
_OUTSIDE_SCRIPT = """ping, multi, exec, evalsha 0 0, hmget KEY 0, xrange KEY - +, xread streams KEY 0,
blpop KEY 0, lpop KEY, llen KEY, lindex KEY 0, lrange KEY 0 0"""


def _commands(listed: str) -> list[list[str]]:
    return [command.replace("KEY", "anyged:*").split() for command in listed.split(",")]


OTHER_COMMANDS = _commands(_OUTSIDE_SCRIPT)


def script_text(*, past_maxmemory: bool) -> str:
    """Work that was accepted goes on `past_maxmemory`. Otherwise a full broker refuses the script whole."""
    constants = {
        "SCRIPT_COMMANDS": _commands(_IN_SCRIPT),
        "QUEUES": {kind: _queue(kind) | {"handler": handler} for kind, handler in HANDLERS.items()},
        "STOPPED_QUEUE": _queue(STOPPED),
        "KEPT_RINGS": KEPT_NOTIFICATIONS,
    }
    return "\n".join(
        [
            "#!lua flags=no-cluster" + ",allow-oom" * past_maxmemory,
            *(f"local {name} = {_literal(value)}" for name, value in constants.items()),
            *(files("workers.store").joinpath("lua", f"{part}.lua").read_text() for part in _PARTS),
            "return operations[ARGV[1]]()",
        ]
    )


def _queue(kind: str) -> dict[str, str]:
    return {"name": queue_name(kind), "key": queue_key(kind)}


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_literal(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "{" + ", ".join(map(_literal, value)) + "}"
    return json.dumps(value)

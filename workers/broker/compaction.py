"""Keeps the embedded broker's log in proportion to what the broker holds.

Valkey itself rewrites its log only when that has doubled, so what was deleted could stay on disk for ever.
"""

import logging
import shutil
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from redis import Redis, RedisError

log = logging.getLogger("anyged.broker")

_CHECK_SECONDS = 1.0
# The log may be this many times the broker's memory, and the slack more. A rewritten log is smaller than
# that memory, so a rewrite at least halves it, and rewriting costs no more than the writes before it did.
_MAX_LOG_RATIO = 2
_SLACK_BYTES = 4 * 2**20
# After a rewrite that failed, the next would most likely fail too.
_RETRY_SECONDS = 60.0


def keep_compact(redis: Redis, folder: Path, stopped: threading.Event) -> None:
    """Have the broker rewrite its log whenever most of that is history, until `stopped` is set."""
    while not stopped.wait(_CHECK_SECONDS):
        with suppress(RedisError, OSError):
            state = cast(dict[str, Any], redis.info("memory", "persistence"))
            if not _is_due(state, shutil.disk_usage(folder).free):
                continue
            if state["aof_last_bgrewrite_status"] != "ok":
                log.warning("The broker could not compact its log; %s says why", folder / "broker.log")
                stopped.wait(_RETRY_SECONDS)
            redis.bgrewriteaof()


def _is_due(state: dict[str, Any], free_bytes: int) -> bool:
    """Return whether the log is too long, and the disk has space for a new one beside it."""
    held = state["used_memory"]
    is_too_long = state.get("aof_current_size", 0) > _MAX_LOG_RATIO * held + _SLACK_BYTES
    return is_too_long and held < free_bytes and not (state["loading"] or state["aof_rewrite_in_progress"])

"""Checks at start-up that the store can work on an outside broker."""

import logging
from contextlib import suppress
from typing import Any, cast

from redis import RedisError
from redis.exceptions import ResponseError

from workers.broker.connection import BrokerError, explain, is_transient
from workers.store.job_types import Policy
from workers.store.jobs import Store

log = logging.getLogger("anyged.broker")


def require_usable(store: Store, policy: Policy) -> None:
    """Raise `BrokerError` for a fault in how the broker is set up. One that is only away is accepted."""
    try:
        store.check(policy)
        for warning in _warnings(store):
            log.warning(warning)
    except RedisError as error:
        if not is_transient(error):
            raise BrokerError(explain(error)) from error


def _warnings(store: Store) -> list[str]:
    """Return a warning for each setting of the broker that may lose jobs."""
    try:
        info = cast(dict[str, Any], store.redis.info())
    except ResponseError:
        return ["The broker denies INFO, so keep ANYGED_MAX_STORED_BYTES well under its maxmemory."]
    warnings = []
    policy = info.get("maxmemory_policy")
    if info.get("maxmemory") and policy != "noeviction":
        warnings.append(f"The broker's maxmemory-policy is {policy}, so it may drop jobs. Use noeviction.")
    if not info.get("aof_enabled"):
        return [*warnings, "The broker has appendonly off, so its crash loses jobs."]
    with suppress(ResponseError):
        if cast(dict[str, str], store.redis.config_get("appendfsync"))["appendfsync"] != "always":
            warnings.append("The broker's appendfsync is not always, so its crash may lose the latest jobs.")
    return warnings

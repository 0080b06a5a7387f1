"""Holds what the admission of pairs and batches shares. To admit a request is to check it for the queue."""

from typing import Any, NamedTuple

from app.api.errors import limit_error
from app.settings import Settings
from workers.store.job_types import Fields


class Admission(NamedTuple):
    """Says how to store and queue a request that has passed its checks."""

    fields: Fields  # to store beside the request
    parts: int = 1
    at_front: bool = False  # whether its parts go to the front of their queue
    max_charged_seconds: float = 0.0  # how much of the time spent checking counts against its time limit


def allowed_time(seconds: float, was_given: bool, settings: Settings) -> float:
    """Return the time limit to use. Above the maximum, a default is lowered and a given one refused."""
    if was_given and seconds > settings.max_time_limit:
        raise limit_error(422, f"the most is {settings.max_time_limit:g} s", "max_time_limit", "time_limit")
    return min(seconds, settings.max_time_limit)


def check_options(options: dict[str, Any], settings: Settings) -> None:
    """Refuse a method's numeric option that is above its entry in `max_options`."""
    for name, limit in settings.max_options.items():
        if isinstance(options.get(name), int | float) and options[name] > limit:
            raise limit_error(422, f"the most is {limit:g}", "max_options", f"options.{name}")


def check_reserved_bytes(size: int, settings: Settings, field: str) -> None:
    """Refuse a job whose result could take over half of the broker's memory for jobs."""
    if size > settings.max_stored_bytes / 2:
        reason = f"the result could take {size:,} bytes, over half of the broker's memory for jobs"
        raise limit_error(422, reason, "max_stored_bytes", field)

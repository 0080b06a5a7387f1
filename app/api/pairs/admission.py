"""The checks that a pair's request passes before it is queued."""

from dataclasses import asdict
from typing import Any

from app.api.errors import limit_error
from app.api.jobs import Admission
from app.api.json_parsing import check_file_strings, parse_document
from app.settings import Settings
from solvers.requests.checking import check_request
from workers.store.encoding import dumps
from workers.store.estimates import is_slow_to_read, pair_needs
from workers.store.jobs import Fields


def admit_pair(body: bytes, settings: Settings) -> Admission:
    document = parse_document(body, settings)
    checked = check_request(document, settings.limits)
    check_file_strings(document["source"], checked.source, settings)
    check_file_strings(document["target"], checked.target, settings)
    check_options(document.get("options") or {}, settings)
    time_limit = allowed_time(checked.request.time_limit, "time_limit" in document, settings)
    fields: Fields = {"time_limit": time_limit, "limits": dumps(asdict(settings.limits))}
    # Or the answer would be late by the seconds that this check takes.
    max_charged_seconds = time_limit / 2 if is_slow_to_read(checked) else 0
    return Admission({**fields, **pair_needs(checked, len(body))}, max_charged_seconds=max_charged_seconds)


def allowed_time(seconds: float, was_given: bool, settings: Settings) -> float:
    """A time limit past the service's own is refused, unless it is only the default."""
    if was_given and seconds > settings.max_time_limit:
        raise limit_error(422, f"the most is {settings.max_time_limit:g} s", "max_time_limit", "time_limit")
    return min(seconds, settings.max_time_limit)


def check_options(options: dict[str, Any], settings: Settings) -> None:
    for name, most in settings.max_options.items():
        if isinstance(options.get(name), int | float) and options[name] > most:
            raise limit_error(422, f"the most is {most:g}", "max_options", f"options.{name}")

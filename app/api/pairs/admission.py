"""Checks a pair's request before it is queued."""

from dataclasses import asdict

from app.api.admission import Admission, allowed_time, check_options, check_reserved_bytes
from app.api.json_parsing import check_file_strings, parse_document
from app.settings import Settings
from solvers.errors import InputError
from solvers.graphs.formats.expansion import request_budget
from solvers.requests.checking import CheckedRequest, check_request
from workers.store.encoding import dumps
from workers.store.estimates import is_slow_to_read, pair_needs, pair_result_bytes, with_helpers
from workers.store.formats import format_field
from workers.store.job_types import Fields

# A broker takes no value over 512 MiB. The rest is for a result's costs and warnings.
_MAX_RESULT_BYTES = 500 * 2**20


@request_budget()
def admit_pair(body: bytes, settings: Settings) -> Admission:
    """Check the body of `POST /ged`, and return how to store and queue the job."""
    document = parse_document(body, settings)
    checked = check_request(document, settings.limits)
    check_file_strings(document["source"], checked.source, settings)
    check_file_strings(document["target"], checked.target, settings)
    check_options(document.get("options") or {}, settings)
    time_limit = allowed_time(checked.request.time_limit, "time_limit" in document, settings)
    fields: Fields = {
        "time_limit": time_limit,
        "limits": dumps(asdict(settings.limits)),
        **format_field(checked.request),
    }
    needs = checked_needs(checked, len(body), settings)
    workers = min(checked.request.workers, settings.max_job_workers)
    if workers > 1 and checked.method.name == "auto":
        needs = with_helpers(needs, workers, len(checked.source.ids))
    # Checking large graphs takes seconds. They count against the time limit, so that the answer comes on
    # time, but at least half of the limit is left for the worker.
    max_charged_seconds = time_limit / 2 if is_slow_to_read(checked) else 0
    return Admission({**fields, **needs}, max_charged_seconds=max_charged_seconds)


def checked_needs(checked: CheckedRequest, request_bytes: int, settings: Settings) -> Fields:
    """Return the estimates for a pair's job, or refuse it if its result might not be stored."""
    needs = pair_needs(checked, request_bytes)
    if int(needs["growth"]) > _MAX_RESULT_BYTES and (size := pair_result_bytes(checked)) > _MAX_RESULT_BYTES:
        reason = (
            f"The result could take {size:,} bytes, and the broker stores at most {_MAX_RESULT_BYTES:,}."
            " Each edit of an edge names both its ends, so use shorter ids."
        )
        raise InputError("", reason)
    check_reserved_bytes(int(needs["growth"]), settings, "source")
    return needs

"""The checks that a batch passes before it is queued."""

from dataclasses import asdict
from typing import Any

from app.api.admission import allowed_time, check_options
from app.api.documents import check_file_strings, parse_document
from app.api.jobs import Admission
from app.api.refusals import past_limit
from app.settings import Settings
from solvers.doors.batches import check_batch
from workers.batch_store import opening_fields
from workers.encoding import dumps
from workers.estimates import batch_needs


def admit_batch(body: bytes, settings: Settings) -> Admission:
    document = parse_document(body, settings)
    _check_counts(document, settings)
    batch = check_batch(document, settings.limits)
    for name, side in (("graphs", batch.sources), ("targets", batch.targets)):
        for index, given in enumerate(document.get(name) or ()):
            check_file_strings(given, side.graphs[index], settings)
    check_options(document.get("options") or {}, settings)
    needs = batch_needs(batch, len(body))
    _check_result_size(int(needs["growth"]), settings)
    time_limit = allowed_time(batch.request.time_limit, "time_limit" in document, settings)
    plan = batch.plan_for_workers
    fields = {
        **opening_fields(batch, plan),
        "time_limit": time_limit,
        "limits": dumps(asdict(settings.limits)),
    }
    return Admission({**fields, **needs}, plan.parts, at_front=True)


def _check_counts(document: dict[str, Any], settings: Settings) -> None:
    """Before any graph is read, so that the refusal is quick."""
    counts = {
        name: len(document[name]) for name in ("graphs", "targets") if isinstance(document.get(name), list)
    }
    for name, count in counts.items():
        if count > settings.max_batch_graphs:
            reason = f"has {count:,} graphs, and the limit is {settings.max_batch_graphs:,}"
            raise past_limit(422, reason, "max_batch_graphs", name)
    rows = counts.get("graphs", 0)
    columns = counts.get("targets", rows)
    if rows * columns > settings.max_batch_pairs:
        reason = (
            f"{rows:,} by {columns:,} graphs are more pairs than the limit of {settings.max_batch_pairs:,}"
        )
        raise past_limit(422, reason, "max_batch_pairs", "graphs")


def _check_result_size(size: int, settings: Settings) -> None:
    if size > settings.max_stored_bytes / 2:
        reason = f"the result could take {size:,} bytes, over half of the broker's memory for jobs"
        raise past_limit(422, reason, "max_stored_bytes", "graphs")

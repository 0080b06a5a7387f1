"""Defines the routes under /ged."""

from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.admission import allowed_time
from app.api.errors import ApiError
from app.api.job_views import JobView
from app.api.jobs import (
    IdempotencyKey,
    JobId,
    Wait,
    answer_queued,
    answer_stopped,
    find_job,
    job_router,
    stored_request,
    submit,
)
from app.api.json_parsing import parse_document
from app.api.openapi import json_body, problems, queued_responses
from app.api.pairs.admission import admit_pair
from app.api.pairs.schemas import PAIR_EXAMPLES, PairJob, PairRequest, Resumption
from app.api.renderer import with_stores
from app.api.services import InjectedServices, Services
from app.settings import Settings
from solvers.schema import validate
from workers.store.encoding import dumps, loads
from workers.store.job_types import Fields, JobRecord
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies
from workers.store.queues import PAIR

VIEW = JobView(PAIR, "/ged")
router = job_router(VIEW, PairJob)

_CHANGED = "The job has just been resumed or deleted by another request."


@router.post(
    "",
    status_code=202,
    response_model=PairJob,
    responses=queued_responses(PairJob),
    openapi_extra=json_body(PairRequest, PAIR_EXAMPLES),
)
async def submit_pair(
    services: InjectedServices, request: Request, wait: Wait = 0, idempotency_key: IdempotencyKey = None
) -> Response:
    """Start a job. Answer at once, at its end with `wait`, or with its events if `Accept` asks for them."""
    return await submit(services, VIEW, request, admit_pair, wait, idempotency_key)


@router.post(
    "/{id}/stop",
    response_model=PairJob,
    responses={202: {"model": PairJob, "description": "The job will stop soon."}} | problems(404),
)
async def stop_pair(services: InjectedServices, job_id: JobId) -> Response:
    """End the search now, and keep the best path."""
    await find_job(services, VIEW, job_id)
    await run_in_threadpool(services.store.stop, job_id, withdraw=False)
    return await answer_stopped(services, VIEW, job_id)


@router.post(
    "/{id}/resume",
    status_code=202,
    response_model=PairJob,
    responses=queued_responses(PairJob) | problems(404, 409),
    openapi_extra=json_body(
        Resumption, {"more": {"summary": "Ten more seconds", "value": {"time_limit": 10}}}
    ),
)
async def resume_pair(
    services: InjectedServices, request: Request, job_id: JobId, wait: Wait = 0
) -> Response:
    """Go on with an unproved job from where it stood. The answer is the same as for a new job."""
    async with services.body_reader.optional_body(request) as body:
        seconds = await services.body_reader.check(_check_resumption, body)
    job = await find_job(services, VIEW, job_id)
    fields = await _resumed_fields(services, job, seconds)
    if not await run_in_threadpool(services.store.resume, job, fields, services.settings.policy):
        raise ApiError(409, _CHANGED)
    return await answer_queued(services, VIEW, request, job_id, wait)


@router.get("/{id}/request", response_model=dict[str, Any], responses=problems(404))
async def get_request(services: InjectedServices, job_id: JobId) -> Response:
    """Return the body that started the job, as it was sent."""
    return await stored_request(services, VIEW, job_id)


def _check_resumption(body: bytes, settings: Settings) -> float:
    """Check the body of a resume, and return the seconds that it adds."""
    document = parse_document(body, settings)
    return allowed_time(validate(Resumption, document).time_limit, "time_limit" in document, settings)


async def _resumed_fields(services: Services, job: JobRecord, seconds: float) -> Fields:
    """Return the stored fields to change so that an ended job searches for `seconds` more.

    `spent:0` is the time that the job has used, and `waived` lists the stopping rules that no longer apply.
    """
    if not job.ended:
        raise ApiError(409, f"The job is {job.status}. Only one that has ended can be resumed.")
    spent, waived = await run_in_threadpool(services.store.fields, job.id, "spent:0", "waived")
    fields = {"time_limit": float(spent or 0) + seconds}
    if not job.result_bytes:
        return fields
    if job.result:
        result, stop_reason = await run_in_threadpool(_reopen, job.result)
    else:
        result, stop_reason = await services.processes.run(with_stores, services.settings, _reopen_large, job)
    rules = loads(waived or "[]")
    if stop_reason in ("gap", "threshold"):  # It would end the job again at once.
        rules.append(stop_reason)
    return {**fields, "waived": dumps(rules), "result": result}


def _reopen_large(store: Store, _: LocalCopies, job: JobRecord) -> tuple[bytes, str | None]:
    """Read the result that was too large for `job` to hold, and return what `_reopen` does."""
    whole = store.read(PAIR, job.id)
    if not whole or not whole.result or whole.sequence != job.sequence:
        raise ApiError(409, _CHANGED)
    return _reopen(whole.result)


def _reopen(stored: bytes) -> tuple[bytes, str | None]:
    """Return a stored result as a running job's, and why it had stopped. Raise a 409 if it is proved."""
    result = loads(stored)
    if result["optimal"]:
        raise ApiError(409, "The distance is proved, so there is nothing to resume.")
    return dumps(result | {"stop_reason": None}), result["stop_reason"]

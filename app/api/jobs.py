"""Accepts, reads, awaits, streams and deletes jobs, in the same way for pairs and batches."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from app.api.admission import Admission
from app.api.errors import ApiError
from app.api.job_views import JobView, Resumed, render_record
from app.api.notifications import Wakeup
from app.api.openapi import EVENT_STREAM, problems
from app.api.services import InjectedServices, Services
from app.api.spooling import CHUNK_BYTES, ClosingStream
from app.settings import Settings
from solvers.errors import InputError
from workers.store.errors import Gone, LostCollection
from workers.store.job_types import JobRecord
from workers.store.jobs import Store, new_job_id
from workers.store.local_copies import LocalCopies

log = logging.getLogger("anyged.api")

# A stop waits this long for the job to end, which usually takes a few hundredths of a second.
STOP_WAIT_SECONDS = 5.0
# A waiting request reads its job this often even without a notification, in case one was lost.
_REREAD_SECONDS = 15.0

JobId = Annotated[str, Path(alias="id", description="The job's id.")]
Wait = Annotated[
    float,
    Query(ge=0, allow_inf_nan=False, description="Seconds to wait for the job to end before answering."),
]
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="A repeat of a request with the same key answers with the same job."),
]
LastEventId = Annotated[int | None, Header(ge=0, description="Send only the events after this one.")]


async def submit(
    services: Services,
    view: JobView,
    request: Request,
    check: Callable[[bytes, Settings], Admission],
    wait: float,
    idempotency_key: str | None,
) -> Response:
    """Read the request's body, admit it with `check`, queue the job, and answer as `answer_queued` does."""
    new_id = new_job_id()
    with services.notifications.listen(new_id, only_end=True) as wakeup:
        async with services.body_reader.body(request) as body:
            arrived = time.monotonic()

            def create(admission: Admission) -> str:
                fields = admission.fields
                if admission.max_charged_seconds:
                    charged = min(time.monotonic() - arrived, admission.max_charged_seconds)
                    fields = {**fields, "spent:0": charged}  # the time that part 0 has used
                return services.store.create(
                    view.kind,
                    body,
                    fields,
                    services.settings.policy,
                    parts=admission.parts,
                    at_front=admission.at_front,
                    idempotency_key=idempotency_key,
                    job_id=new_id,
                )

            try:
                job_id = await services.body_reader.check_then(check, body, create)
            except (ApiError, InputError, LostCollection):
                # A repeated request gets its job, even if its collection has since grown or been deleted.
                if not idempotency_key:
                    raise
                earlier = await run_in_threadpool(services.store.earlier, view.kind, body, idempotency_key)
                if not earlier:
                    raise
                job_id = earlier
        log.info("job=%s accepted, %d bytes", job_id, len(body))
        body = b""  # Frees the body, since the wait may be long.
        # `wakeup` has listened since before the new job existed, but not to the job of a repeated request.
        return await answer_queued(
            services, view, request, job_id, wait, wakeup if job_id == new_id else None
        )


async def answer_queued(
    services: Services,
    view: JobView,
    request: Request,
    job_id: str,
    wait: float,
    wakeup_since_creation: Wakeup | None = None,
) -> Response:
    """Answer for a job that was just queued: at once, after waiting up to `wait`, or with its events."""
    response: Response
    try:
        if "text/event-stream" in request.headers.get("accept", ""):
            response = _event_stream(services, view, await find_job(services, view, job_id), after=0)
        else:
            job = await await_end(services, view, job_id, wait, wakeup_since_creation)
            response = await job_response(services, view, job, 200 if job.ended and wait else 202)
    except RedisError:
        # The job is stored, so its owner must get the id.
        accepted = render_record(JobRecord(job_id, "queued", 0, None, None))
        response = Response(accepted, 202, media_type="application/json")
    response.headers["Location"] = f"{request.scope.get('root_path', '')}{view.path}/{job_id}"
    return response


async def answer_stopped(services: Services, view: JobView, job_id: str) -> Response:
    """Answer for a job that was told to stop: 200 once it has ended, or 202 if that takes too long."""
    job = await await_end(services, view, job_id, STOP_WAIT_SECONDS)
    return await job_response(services, view, job, 200 if job.ended else 202)


async def find_job(services: Services, view: JobView, job_id: str) -> JobRecord:
    """Read the job from the broker, or raise a 404. A large `result` is left out: see `JobView.document`."""
    job = await run_in_threadpool(services.store.peek, view.kind, job_id, CHUNK_BYTES)
    if job is None:
        raise _not_found()
    return job


async def await_end(
    services: Services,
    view: JobView,
    job_id: str,
    seconds: float,
    wakeup_since_creation: Wakeup | None = None,
) -> JobRecord:
    """Return the job once it has ended, or as it stands after `seconds` or when the process exits.

    `wakeup_since_creation` cannot have missed the job's end, so with it the first read is put off until then.
    """
    clock = asyncio.get_running_loop().time
    deadline = clock() + seconds
    if wakeup_since_creation and seconds and not services.notifications.closed:
        await wakeup_since_creation.wait(min(seconds, _REREAD_SECONDS))
    with services.notifications.listen(job_id, only_end=True) as wakeup:
        while True:
            job = await find_job(services, view, job_id)
            if job.ended or clock() >= deadline or services.notifications.closed:
                return job
            await wakeup.wait(min(deadline - clock(), _REREAD_SECONDS))


async def job_response(services: Services, view: JobView, job: JobRecord, status: int = 200) -> Response:
    """Answer with the job's JSON."""
    while True:
        try:
            return (await services.renderer.document(view, job)).response(status)
        except Resumed:
            job = await find_job(services, view, job.id)


async def stored_request(services: Services, view: JobView, job_id: str) -> Response:
    """Answer with the body that started the job, byte for byte."""
    await find_job(services, view, job_id)
    size = await run_in_threadpool(services.store.request_bytes, job_id)
    return (await services.renderer.shared((job_id, "request"), size, _read_request, job_id)).response()


def _read_request(store: Store, _: LocalCopies, job_id: str) -> bytes:
    (body,) = store.fields(job_id, "request")
    if body is None:
        raise Gone
    return body


def job_router(view: JobView, model: Any) -> APIRouter:
    """Return a router that reads, streams and deletes one kind of job. `model` documents the job's JSON."""
    router = APIRouter(prefix=view.path, tags=[view.path.strip("/")], responses=problems(422, 503))

    @router.get("/{id}", response_model=model, responses=problems(404))
    async def get_job(services: InjectedServices, job_id: JobId, wait: Wait = 0) -> Response:
        """Return the job, with its best result so far."""
        return await job_response(services, view, await await_end(services, view, job_id, wait))

    no_more: dict[int | str, Any] = {204: {"description": "`Last-Event-ID` names the job's last event."}}

    @router.get(
        "/{id}/events", response_class=Response, responses={200: EVENT_STREAM} | no_more | problems(404)
    )
    async def follow_job(
        services: InjectedServices, job_id: JobId, last_event_id: LastEventId = None
    ) -> Response:
        """Stream server-sent events, from the start or after `Last-Event-ID`. The last is `result`."""
        job = await find_job(services, view, job_id)
        after = min(last_event_id or 0, job.sequence)
        if job.ended and after == job.sequence:
            return Response(status_code=204)
        return _event_stream(services, view, job, after)

    @router.delete("/{id}", status_code=204, responses=problems(404))
    async def delete_job(services: InjectedServices, job_id: JobId) -> None:
        """Stop the job and forget it."""
        if not await run_in_threadpool(services.store.delete, view.kind, job_id):
            raise _not_found()
        log.info("job=%s deleted", job_id)

    return router


def _event_stream(services: Services, view: JobView, job: JobRecord, after: int) -> Response:
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return ClosingStream(services.event_streams.stream(view, job, after), 200, headers, "text/event-stream")


def _not_found() -> ApiError:
    return ApiError(404, "There is no such job. It may have expired or been deleted.")

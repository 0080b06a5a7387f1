"""What every kind of job answers alike: being accepted, read, awaited, followed and deleted."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from redis import RedisError

from app.api.admission import Admission
from app.api.errors import ApiError
from app.api.job_views import JobView, render_record
from app.api.notifications import Wakeup
from app.api.openapi import EVENT_STREAM, problems
from app.api.services import InjectedServices, Services
from app.settings import Settings
from solvers.errors import InputError
from workers.store.errors import LostCollection
from workers.store.jobs import JobRecord, new_job_id

log = logging.getLogger("anyged.api")

# A stop is answered once the job has ended, which takes a few hundredths of a second as a rule.
STOP_WAIT_SECONDS = 5.0
_REREAD_SECONDS = 15.0
_QUICK_COPY_BYTES = 2**20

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
    new_id = new_job_id()
    with services.notifications.listen(new_id, only_end=True) as wakeup:
        async with services.body_reader.body(request) as body:
            arrived = time.monotonic()

            def create(admission: Admission) -> str:
                fields, parts, at_front, max_charged_seconds = admission
                if max_charged_seconds:
                    fields = {**fields, "spent:0": min(time.monotonic() - arrived, max_charged_seconds)}
                return services.store.create(
                    view.kind,
                    body,
                    fields,
                    services.settings.policy,
                    parts=parts,
                    at_front=at_front,
                    idempotency_key=idempotency_key,
                    job_id=new_id,
                )

            try:
                job_id = await services.body_reader.check_then(check, body, create)
            except (ApiError, InputError, LostCollection):
                # A repeat gets its job, though a collection may have grown or gone since.
                earlier = idempotency_key and await run_in_threadpool(
                    services.store.earlier, view.kind, body, idempotency_key
                )
                if not earlier:
                    raise
                job_id = earlier
        log.info("job=%s accepted, %d bytes", job_id, len(body))
        body = b""  # The wait may be long.
        # A new job's end cannot have been missed, so it is not worth reading before then.
        return await answer_queued(
            services, view, request, job_id, wait, wakeup if job_id == new_id else None
        )


async def answer_queued(
    services: Services,
    view: JobView,
    request: Request,
    job_id: str,
    wait: float,
    wakeup: Wakeup | None = None,
) -> Response:
    """The three ways to answer for a job that was just queued."""
    response: Response
    try:
        if "text/event-stream" in request.headers.get("accept", ""):
            response = _event_stream(services, view, await find_job(services, view, job_id), after=0)
        else:
            job = await await_end(services, view, job_id, wait, wakeup)
            response = await job_response(services, view, job, 200 if job.ended and wait else 202)
    except RedisError:
        # The job is stored, so its owner must get the id.
        accepted = render_record(JobRecord(job_id, "queued", 0, None, None))
        response = Response(accepted, 202, media_type="application/json")
    response.headers["Location"] = f"{request.scope.get('root_path', '')}{view.path}/{job_id}"
    return response


async def answer_stopped(services: Services, view: JobView, job_id: str) -> Response:
    job = await await_end(services, view, job_id, STOP_WAIT_SECONDS)
    return await job_response(services, view, job, 200 if job.ended else 202)


async def find_job(services: Services, view: JobView, job_id: str) -> JobRecord:
    job = await run_in_threadpool(services.store.read, view.kind, job_id)
    if job is None:
        raise _not_found()
    return job


async def await_end(
    services: Services, view: JobView, job_id: str, seconds: float, subscribed: Wakeup | None = None
) -> JobRecord:
    """The job once it has ended, or as it is when the time is up."""
    clock = asyncio.get_running_loop().time
    deadline = clock() + seconds
    if subscribed and seconds and not services.notifications.closed:
        await subscribed.wait(min(seconds, _REREAD_SECONDS))
    with services.notifications.listen(job_id, only_end=True) as wakeup:
        while True:
            job = await find_job(services, view, job_id)
            if job.ended or clock() >= deadline or services.notifications.closed:
                return job
            await wakeup.wait(min(deadline - clock(), _REREAD_SECONDS))


async def job_response(services: Services, view: JobView, job: JobRecord, status: int = 200) -> Response:
    if not view.render and len(job.result or "") < _QUICK_COPY_BYTES:
        document = render_record(job)
    else:
        document = await run_in_threadpool(view.document, services.store, services.local_copies, job)
    return Response(document, status, {"Cache-Control": "no-store"}, "application/json")


async def stored_request(services: Services, view: JobView, job_id: str) -> Response:
    """Answer with the body that started the job, byte for byte."""
    await find_job(services, view, job_id)
    (body,) = await run_in_threadpool(services.store.fields, job_id, "request")
    if body is None:
        raise ApiError(404, "The job has just expired or been deleted.")
    return Response(body, headers={"Cache-Control": "no-store"}, media_type="application/json")


def job_router(view: JobView, model: Any) -> APIRouter:
    """A router with GET, the events and DELETE for a kind of job. `model` documents what `view` renders."""
    router = APIRouter(prefix=view.path, tags=[view.path.strip("/")], responses=problems(422, 503))

    @router.get("/{id}", response_model=model, responses=problems(404))
    async def get_job(services: InjectedServices, job_id: JobId, wait: Wait = 0) -> Response:
        """The job, with its best result so far."""
        return await job_response(services, view, await await_end(services, view, job_id, wait))

    no_more: dict[int | str, Any] = {204: {"description": "`Last-Event-ID` names the job's last event."}}

    @router.get(
        "/{id}/events", response_class=Response, responses={200: EVENT_STREAM} | no_more | problems(404)
    )
    async def follow_job(
        services: InjectedServices, job_id: JobId, last_event_id: LastEventId = None
    ) -> Response:
        """Server-sent events, from the start or after `Last-Event-ID`. The last is `result`."""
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
    return StreamingResponse(
        services.event_streams.stream(view, job, after), 200, headers, "text/event-stream"
    )


def _not_found() -> ApiError:
    return ApiError(404, "There is no such job. It may have expired or been deleted.")

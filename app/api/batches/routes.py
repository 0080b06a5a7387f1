"""Defines the routes under /batches."""

from typing import Annotated, Any

from fastapi import Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.batches.admission import admit_batch
from app.api.batches.edit_paths import pair_job
from app.api.batches.pages import TableName, render_batch, render_csv, render_npy, render_page
from app.api.batches.schemas import BATCH_EXAMPLES, BatchJob, BatchRequestDocument, ResultPage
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
from app.api.openapi import json_body, problems, queued_responses
from app.api.pairs import routes as pairs
from app.api.pairs.schemas import PairJob
from app.api.renderer import with_stores
from app.api.services import InjectedServices
from workers.store.queues import BATCH, PAIR

Index = Annotated[int, Path(ge=0)]

VIEW = JobView(BATCH, "/batches", render_batch)
router = job_router(VIEW, BatchJob)

_NPY = "application/octet-stream"


def _file_responses(media_type: str) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI responses of a route that answers with a file."""
    return {200: {"content": {media_type: {"schema": {}}}}, **problems(404)}


@router.post(
    "",
    status_code=202,
    response_model=BatchJob,
    responses=queued_responses(BatchJob) | problems(409),
    openapi_extra=json_body(BatchRequestDocument, BATCH_EXAMPLES),
)
async def submit_batch(
    services: InjectedServices, request: Request, wait: Wait = 0, idempotency_key: IdempotencyKey = None
) -> Response:
    """Start a distance matrix, a search for neighbours with `k` or `threshold`, or the listed `pairs`."""
    return await submit(services, VIEW, request, admit_batch, wait, idempotency_key)


@router.post(
    "/{id}/stop",
    response_model=BatchJob,
    responses={202: {"model": BatchJob, "description": "The batch will stop soon."}} | problems(404),
)
async def stop_batch(services: InjectedServices, job_id: JobId) -> Response:
    """End the batch now, and keep what is known."""
    await find_job(services, VIEW, job_id)
    await run_in_threadpool(services.store.stop, job_id, withdraw=True)
    return await answer_stopped(services, VIEW, job_id)


@router.get("/{id}/results", response_model=ResultPage, responses=problems(404))
async def get_results(
    services: InjectedServices,
    job_id: JobId,
    offset: Annotated[int, Query(ge=0, description="The first row.")] = 0,
    limit: Annotated[int | None, Query(ge=1, description="The most rows; a page may hold fewer.")] = None,
) -> Response:
    """Return a page of the result so far."""
    job = await find_job(services, VIEW, job_id)
    return (await services.renderer.of_job(job, render_page, offset, limit)).response()


@router.get("/{id}/results.csv", response_class=Response, responses=_file_responses("text/csv"))
async def get_results_csv(services: InjectedServices, job_id: JobId) -> Response:
    """Return the whole result so far as CSV, for a spreadsheet."""
    job = await find_job(services, VIEW, job_id)
    body = await services.renderer.of_job(job, render_csv, is_heavy=True)  # Each line may repeat long names.
    return body.response(headers=_download_headers(f"{job_id}.csv"), media_type="text/csv")


@router.get("/{id}/results.npy", response_class=Response, responses=_file_responses(_NPY))
async def get_results_npy(
    services: InjectedServices, job_id: JobId, table: TableName = "distances"
) -> Response:
    """Return a file for `numpy.load`: one `table`, or a search's neighbours as a structured array."""
    body = await services.renderer.of_job(await find_job(services, VIEW, job_id), render_npy, table)
    return body.response(headers=_download_headers(f"{job_id}.npy"), media_type=_NPY)


@router.get(
    "/{id}/pairs/{row}/{column}", response_model=PairJob, responses=queued_responses(PairJob) | problems(404)
)
async def get_pair(
    services: InjectedServices, request: Request, job_id: JobId, row: Index, column: Index, wait: Wait = 15
) -> Response:
    """Return one pair with its edit path, as a job of `/ged`.

    A pair that the batch did not search is solved now.
    """
    await find_job(services, VIEW, job_id)
    settings = services.settings
    body, fields, key = await services.processes.run(
        with_stores, settings, pair_job, settings, job_id, row, column
    )
    pair_id = await run_in_threadpool(
        services.store.create, PAIR, body, fields, settings.policy, idempotency_key=key
    )
    del body  # Frees it, since the wait may be long.
    return await answer_queued(services, pairs.VIEW, request, pair_id, wait)


@router.get("/{id}/request", response_model=dict[str, Any], responses=problems(404))
async def get_batch_request(services: InjectedServices, job_id: JobId) -> Response:
    """Return the body that started the batch, as it was sent."""
    return await stored_request(services, VIEW, job_id)


def _download_headers(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}

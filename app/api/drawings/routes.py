"""Defines the routes that draw a job's edits and a search's hits."""

import math
from collections.abc import Callable, Hashable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.api.batches import routes as batches
from app.api.drawings import tasks
from app.api.jobs import JobId, find_job
from app.api.openapi import problems
from app.api.pairs import routes as pairs
from app.api.services import InjectedServices, Services
from app.api.spooling import SpooledBody
from solvers.presentation.overlay import State

_SVG = "image/svg+xml"
# A browser that opens the drawing as a document then runs and loads nothing, whatever the graphs hold.
_SVG_HEADERS = {"Content-Security-Policy": "default-src 'none'", "X-Content-Type-Options": "nosniff"}
# With more steps, an excerpt is no longer readable.
_MAX_CONTEXT = 3
# As many as a notebook or a screen shows. They take a few seconds at most.
_MAX_THUMBNAILS = 30

Element = Annotated[int | None, Query(ge=0, description="The number of a node or an edge, as a row has it.")]
Label = Annotated[
    str | None, Query(description="`id`, `none` or `attribute:NAME`. By default, the likeliest.")
]

router = APIRouter(tags=["drawings"], responses=problems(404, 409, 413, 422, 503))


@router.get(
    "/ged/{id}/drawing.svg", response_class=Response, responses={200: {"content": {_SVG: {"schema": {}}}}}
)
async def get_drawing(services: InjectedServices, job_id: JobId) -> Response:
    """Return a drawing of the best edit path so far. Of large graphs, it shows the first edits in context."""
    return (await _of_pair(services, job_id, tasks.draw_file)).response(200, _SVG_HEADERS, _SVG)


@router.get("/ged/{id}/panes", response_model=dict[str, Any])
async def get_panes(
    services: InjectedServices,
    job_id: JobId,
    excerpt: Annotated[int, Query(ge=0, description="Which excerpt of large graphs to draw.")] = 0,
    element: Element = None,
    context: Annotated[int, Query(ge=0, le=_MAX_CONTEXT, description="The steps around an excerpt.")] = 1,
    node_label: Label = None,
    edge_label: Label = None,
) -> Response:
    """Return the page's two drawings: of the whole graphs, of one excerpt, or around one element."""
    view = excerpt, element, context, node_label, edge_label
    return (await _of_pair(services, job_id, tasks.draw_panes, *view)).response()


@router.get("/ged/{id}/elements", response_model=dict[str, Any])
async def get_elements(
    services: InjectedServices,
    job_id: JobId,
    state: Annotated[
        list[State | Literal["none"]] | None, Query(description="The states to list. By default, the edits.")
    ] = None,
    offset: Annotated[int, Query(ge=0, description="A row that the page of rows should hold.")] = 0,
    element: Element = None,
) -> Response:
    """Return the rows of the page's table that lie around the row `offset`, or around `element`."""
    view = tuple(state) if state else None, offset, element
    return (await _of_pair(services, job_id, tasks.list_elements, *view)).response()


@router.get("/batches/{id}/thumbnails", response_model=dict[str, Any])
async def get_thumbnails(
    services: InjectedServices,
    job_id: JobId,
    index: Annotated[
        list[Annotated[int, Field(ge=0)]],
        Query(
            min_length=1, max_length=_MAX_THUMBNAILS, description="The index of a target. May be repeated."
        ),
    ],
) -> Response:
    """Return a small drawing of each of these targets, and the SMILES of those that are molecules."""
    await find_job(services, batches.VIEW, job_id)
    return (await _drawn(services, tasks.draw_thumbnails, job_id, tuple(index))).response()


async def _of_pair(
    services: Services, job_id: str, task: Callable[..., bytes], *view: Hashable
) -> SpooledBody:
    job = await find_job(services, pairs.VIEW, job_id)
    return await _drawn(services, task, job.id, job.sequence, *view)


async def _drawn(services: Services, task: Callable[..., bytes], *args: Hashable) -> SpooledBody:
    """Run a task in a task process, however small its job: even that may take long to lay out."""
    return await services.renderer.shared((task, args), math.inf, task, *args)

"""Defines the routes under /collections."""

import logging
import math
from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.collections.admission import admit_collection, admit_graphs
from app.api.collections.schemas import (
    MORE_EXAMPLES,
    NEW_EXAMPLES,
    CollectionDocument,
    KeptCollections,
    MoreGraphs,
    NewCollection,
)
from app.api.errors import ApiError
from app.api.openapi import json_body, problems
from app.api.schemas import NodeLinkGraph
from app.api.services import InjectedServices
from workers.store.collections import Version
from workers.store.encoding import dumps
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies

log = logging.getLogger("anyged.api")

CollectionId = Annotated[str, Path(alias="id", description="The collection's id.")]
IdempotencyKey = Annotated[
    str | None, Header(max_length=255, description="A repeat of a request with the same key adds nothing.")
]

router = APIRouter(prefix="/collections", tags=["collections"], responses=problems(422, 503))

_LOCATION = {"Location": {"description": "The collection's address.", "schema": {"type": "string"}}}


@router.post(
    "",
    status_code=201,
    response_model=CollectionDocument,
    responses={201: {"description": "The collection is stored.", "headers": _LOCATION}}
    | problems(400, 413, 415, 429),
    openapi_extra=json_body(NewCollection, NEW_EXAMPLES),
)
async def create_collection(
    services: InjectedServices, request: Request, idempotency_key: IdempotencyKey = None
) -> Response:
    """Keep graphs until they are deleted, for batches to name as `{"collection": ID}`."""
    settings = services.settings
    async with services.body_reader.optional_body(request) as body:
        name, part = await services.body_reader.check(admit_collection, body)
        summary = await run_in_threadpool(
            services.collections.create,
            name,
            part,
            settings.policy,
            settings.collection_limits,
            idempotency_key,
            body,
        )
    log.info("collection=%s created, with %d graphs", summary.id, summary.size)
    response = _json(summary._asdict(), 201)
    response.headers["Location"] = f"{request.scope.get('root_path', '')}{router.prefix}/{summary.id}"
    return response


@router.post(
    "/{id}/graphs",
    response_model=CollectionDocument,
    responses=problems(400, 404, 409, 413, 415, 429),
    openapi_extra=json_body(MoreGraphs, MORE_EXAMPLES),
)
async def append_graphs(
    services: InjectedServices,
    request: Request,
    collection_id: CollectionId,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Add all of these graphs at the end, or none."""
    settings, collections = services.settings, services.collections
    async with services.body_reader.body(request) as body:
        # Refuse an unknown id now, since checking the graphs may take minutes.
        await run_in_threadpool(collections.read, collection_id)
        part = await services.body_reader.check(admit_graphs, body)
        summary = await run_in_threadpool(
            collections.append,
            collection_id,
            part,
            settings.policy,
            settings.collection_limits,
            idempotency_key,
            body,
        )
    log.info("collection=%s has %d graphs", summary.id, summary.size)
    return _json(summary._asdict())


@router.get("", response_model=KeptCollections)
def list_collections(services: InjectedServices) -> Response:
    """List all kept collections, oldest first."""
    return _json({"collections": [summary._asdict() for summary in services.collections.summaries()]})


@router.get("/{id}", response_model=CollectionDocument, responses=problems(404, 409))
def get_collection(services: InjectedServices, collection_id: CollectionId) -> Response:
    """Return the collection's name and size."""
    summary, _ = services.collections.read(collection_id)
    return _json(summary._asdict())


@router.get("/{id}/graphs/{index}", response_model=NodeLinkGraph, responses=problems(404, 409))
async def get_graph(
    services: InjectedServices, collection_id: CollectionId, index: Annotated[int, Path(ge=0)]
) -> Response:
    """Return one graph as it was read, in node-link JSON."""
    summary, version = await run_in_threadpool(services.collections.read, collection_id)
    if index >= summary.size:
        raise ApiError(404, f"The collection has {summary.size:,} graphs, and none at {index}.")
    # Its size is not known before the collection is opened, which may itself take long.
    return (
        await services.renderer.shared((version, index), math.inf, _render_graph, version, index)
    ).response()


@router.delete("/{id}", status_code=204, responses=problems(404))
def delete_collection(services: InjectedServices, collection_id: CollectionId) -> None:
    """Delete the collection. Batches that were accepted go on, and can be read until they expire."""
    services.collections.delete(collection_id)
    log.info("collection=%s deleted", collection_id)


def _render_graph(_: Store, local_copies: LocalCopies, version: Version, index: int) -> bytes:
    return dumps(local_copies.pack(version).node_link(index))


def _json(document: Any, status: int = 200) -> Response:
    return Response(dumps(document), status, {"Cache-Control": "no-store"}, "application/json")

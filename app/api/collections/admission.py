"""The checks that graphs pass before they join a collection."""

from functools import partial
from typing import Any

from app.api.collections.schemas import MoreGraphs, NewCollection
from app.api.documents import check_file_strings, parse_document
from app.settings import Settings
from solvers.doors.packs import pack_graphs
from solvers.doors.requests import validate
from workers.collection_store import Part


def admit_collection(body: bytes, settings: Settings) -> tuple[str | None, Part]:
    request = validate(NewCollection, parse_document(body, settings))
    return request.name, _part(request.graphs, settings)


def admit_graphs(body: bytes, settings: Settings) -> Part:
    return _part(validate(MoreGraphs, parse_document(body, settings)).graphs, settings)


def _part(graphs: list[Any], settings: Settings) -> Part:
    return Part.of(
        pack_graphs(graphs, "graphs", settings.limits, partial(check_file_strings, settings=settings))
    )

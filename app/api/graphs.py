"""Serves /graphs/parse, which shows the page a graph as the service reads it."""

from base64 import b64decode
from collections.abc import Iterator
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from app.api.body_reader import task_kind_of
from app.api.errors import limit_error
from app.api.json_parsing import check_file_strings, parse_document
from app.api.openapi import json_body, problems
from app.api.services import InjectedServices
from app.api.spooling import SpooledBody
from app.settings import Settings
from solvers.errors import InputError
from solvers.graphs.formats.builder import Hints
from solvers.graphs.formats.compression import decompressed
from solvers.graphs.formats.decoding import decode
from solvers.graphs.formats.expansion import request_budget
from solvers.graphs.formats.given import hints_in
from solvers.graphs.formats.registry import (
    is_workbook,
    only_graph,
    parse_all,
    parse_workbook,
    reporting_errors_at,
)
from solvers.graphs.graph import Graph
from solvers.graphs.node_link import parse_graph
from solvers.schema import Strict, validate
from workers.store.encoding import dumps

# The page offers the same list.
Encoding = Literal[
    "utf-8", "utf-16le", "utf-16be", "windows-1250", "windows-1251", "windows-1252", "windows-1253",
    "windows-1254", "windows-1255", "windows-1256", "windows-1257", "iso-8859-2", "iso-8859-15", "koi8-r",
    "cp437", "cp850", "cp866", "cp874", "macintosh", "shift_jis", "cp932", "euc-jp", "gb18030", "big5",
    "cp949",
]  # fmt: skip

_EXAMPLES = {"dot": {"summary": "DOT", "value": {"graph": {"format": "dot", "data": "graph { a -- b }"}}}}

router = APIRouter(responses=problems(422))


class GraphToParse(Strict):
    """Holds a graph or a file, and says how to read it."""

    graph: Any = Field(description="A graph, in any form that `source` takes.")
    base64: bool = Field(False, strict=True, description="Whether `graph.data` is a file's bytes in Base64.")
    encoding: Encoding | None = Field(None, description="Of those bytes. Left out, it is detected.")
    all: bool = Field(False, strict=True, description="Whether to read every graph of a file, as `graphs`.")
    strict: bool = Field(False, strict=True, description="With `all`, whether to refuse an invalid record.")


class ParsedGraph(BaseModel):
    """Holds one graph as the service read it."""

    graph: dict[str, Any] = Field(description="Node-link JSON with no short forms.")
    text: str | None = Field(description="With `base64`, the file's text.")
    format: str | None = Field(None, description="Present where `text` is in another format than the file.")
    node_table: str | None = Field(None, description="With `base64`, that table's text, if one was sent.")


class ParsedGraphs(BaseModel):
    """Holds all the graphs of a file, as the service read them."""

    graphs: list[dict[str, Any]] = Field(description="In node-link JSON, with their names.")


@router.post(
    "/graphs/parse",
    tags=["graphs"],
    response_model=ParsedGraph | ParsedGraphs,
    responses=problems(400, 413, 415, 429),
    openapi_extra=json_body(GraphToParse, _EXAMPLES),
)
async def parse_one_graph(services: InjectedServices, request: Request) -> Response:
    """Return a graph as a job would read it, or all the graphs of a file. Nothing is stored."""
    async with services.body_reader.body(request) as body:
        answer = await SpooledBody.of_task(
            services.processes, _parse, body, services.settings, kind=task_kind_of(body)
        )
    return answer.response()


@request_budget()
def _parse(body: bytes, settings: Settings) -> bytes:
    """Return the JSON that answers this body."""
    request = validate(GraphToParse, parse_document(body, settings))
    if request.encoding and not request.base64:
        raise InputError("encoding", "goes with `base64`; text is already decoded")
    if request.all:
        return _parse_all(request, settings)
    given = request.graph
    if request.base64:
        given = _decode_file(given, _file_bytes(given, "data", settings), request.encoding, settings)
    graph = parse_graph(given, "graph", settings.limits)
    check_file_strings(given, graph, settings)
    answer: dict[str, Any] = {"graph": _node_link(graph), "text": None}
    if request.base64:
        answer["text"] = given["data"]
        for name in ("format", "node_table"):
            if given.get(name) != request.graph.get(name):  # Decoding has changed it.
                answer[name] = given[name]
    return dumps(answer)


def _parse_all(request: GraphToParse, settings: Settings) -> bytes:
    """Return the JSON of all the graphs in the file.

    A few bytes can stand for many nodes, so the answer is held to the size of a request.
    """
    texts, size = [], 0
    for index, document in enumerate(_graphs_in(request, settings)):
        graph = parse_graph(document, f"graphs[{index}]", settings.limits)
        node_link = _node_link(graph)
        if isinstance(document.get("graph"), dict):  # It holds the graph's name.
            node_link["graph"] = document["graph"]
        texts.append(dumps(node_link))
        size += len(texts[-1])
        if size > settings.max_body_bytes:
            reason = f"its graphs take over {int(settings.max_body_bytes):,} bytes as JSON: split the file"
            raise limit_error(413, reason, "max_body_bytes", "graph")
    return b'{"graphs":[%s]}' % b",".join(texts)


def _graphs_in(request: GraphToParse, settings: Settings) -> Iterator[dict[str, Any]]:
    """Return the file's graphs one by one, as node-link JSON that is not yet checked."""
    file = request.graph

    def hints_of(given: Any) -> Hints:
        hints = hints_in(given if isinstance(given, dict) else {}, "graph")
        return hints._replace(skips_invalid=not request.strict, skips_empty=not request.strict)

    if request.base64:
        raw = _file_bytes(file, "data", settings)
        if is_workbook(raw):
            return parse_workbook(raw, "graph", hints_of(file))
        file = _decode_file(file, raw, request.encoding, settings)
    hints = hints_of(file)
    return parse_all(file["format"], file["data"], "graph", hints)


def _decode_file(file: Any, raw: bytes, encoding: str | None, settings: Settings) -> dict[str, Any]:
    """Return the file with the text of `raw` as its data. A workbook has no text, so it becomes JSON."""
    if is_workbook(raw):
        graph = only_graph(parse_workbook(raw, "graph", hints_in(file, "graph")), "graph")
        return {"format": "json", "data": dumps(graph).decode()}
    with reporting_errors_at("graph"):
        nodes = (
            {"node_table": decode(_file_bytes(file, "node_table", settings), encoding)}
            if "node_table" in file
            else {}
        )
        return {**file, "data": decode(raw, encoding), **nodes}


def _file_bytes(file: Any, name: str, settings: Settings) -> bytes:
    """Return the bytes of a field in Base64, unpacked if they are compressed."""
    try:
        raw = b64decode(file[name], validate=True)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"graph.{name}", "should be a file's bytes in Base64") from None
    with reporting_errors_at("graph"):
        return decompressed(raw, int(settings.max_body_bytes), is_upload=True)


def _node_link(graph: Graph) -> dict[str, Any]:
    """Return the graph as node-link JSON with no short forms, and with its reader's notes."""
    ids = graph.ids
    nodes = [{"id": node, **attributes} for node, attributes in zip(ids, graph.node_attributes, strict=True)]
    edges = [
        {"source": ids[a], "target": ids[b], **attributes}
        for (a, b), attributes in zip(graph.ends, graph.edge_attributes, strict=True)
    ]
    for edge, key in zip(edges, graph.keys, strict=False):
        edge["key"] = key
    notes = {"graph": {"anyged": graph.notes}} if graph.notes else {}
    return {
        "directed": graph.directed,
        "multigraph": graph.multigraph,
        **notes,
        "nodes": nodes,
        "edges": edges,
    }

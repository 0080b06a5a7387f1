"""What the page needs beyond a job's own routes: a graph as the service reads it, and a job's request."""

from base64 import b64decode
from collections.abc import Iterator
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from app.api.errors import limit_error
from app.api.json_parsing import check_file_strings, parse_document
from app.api.openapi import json_body, problems
from app.api.services import InjectedServices
from app.settings import Settings
from solvers.errors import InputError
from solvers.graphs.formats.decoding import decode
from solvers.graphs.formats.given import hints_in
from solvers.graphs.formats.registry import blaming, is_workbook, only_graph, parse_all, parse_workbook
from solvers.graphs.graph import Graph
from solvers.graphs.node_link import parse_graph
from solvers.schema import Strict, validate
from workers.store.encoding import dumps

Encoding = Literal[
    "utf-8", "utf-16le", "utf-16be", "windows-1250", "windows-1251", "windows-1252", "windows-1253",
    "windows-1254", "windows-1255", "windows-1256", "windows-1257", "iso-8859-2", "iso-8859-15", "koi8-r",
    "cp437", "cp850", "cp866", "cp874", "macintosh", "shift_jis", "cp932", "euc-jp", "gb18030", "big5",
    "cp949",
]  # fmt: skip

_EXAMPLES = {"dot": {"summary": "DOT", "value": {"graph": {"format": "dot", "data": "graph { a -- b }"}}}}

router = APIRouter(responses=problems(422))


class GraphToParse(Strict):
    graph: Any = Field(description="A graph, in any form that `source` takes.")
    base64: bool = Field(False, strict=True, description="Whether `graph.data` is a file's bytes in Base64.")
    encoding: Encoding | None = Field(None, description="Of those bytes. Left out, it is detected.")
    all: bool = Field(False, strict=True, description="Whether to read every graph of a file, as `graphs`.")


class ParsedGraph(BaseModel):
    graph: dict[str, Any] = Field(description="Node-link JSON with no short forms.")
    text: str | None = Field(description="With `base64`, the file's text.")
    format: str | None = Field(None, description="Present where `text` is in another format than the file.")
    node_table: str | None = Field(None, description="With `base64`, that table's text, if one was sent.")


class ParsedGraphs(BaseModel):
    graphs: list[dict[str, Any]] = Field(description="In node-link JSON, with their names.")


@router.post(
    "/graphs/parse",
    tags=["graphs"],
    response_model=ParsedGraph | ParsedGraphs,
    responses=problems(400, 413, 415, 429),
    openapi_extra=json_body(GraphToParse, _EXAMPLES),
)
async def parse_one_graph(services: InjectedServices, request: Request) -> Response:
    """A graph as a job would read it, or all the graphs of a file. Nothing is stored."""
    async with services.body_reader.body(request) as body:
        return Response(await services.body_reader.check(_parse, body), media_type="application/json")


def _parse(body: bytes, settings: Settings) -> bytes:
    asked = validate(GraphToParse, parse_document(body, settings))
    if asked.encoding and not asked.base64:
        raise InputError("encoding", "goes with `base64`; text is already decoded")
    if asked.all:
        return _parse_all(asked, settings)
    given = _decoded(asked.graph, asked.encoding) if asked.base64 else asked.graph
    graph = parse_graph(given, "graph", settings.limits)
    check_file_strings(given, graph, settings)
    texts = {"text": given["data"] if asked.base64 else None}
    if asked.base64:
        texts |= {
            name: given[name] for name in ("format", "node_table") if given.get(name) != asked.graph.get(name)
        }
    return dumps({"graph": _node_link(graph), **texts})


def _parse_all(asked: GraphToParse, settings: Settings) -> bytes:
    """A few bytes can stand for many nodes, so the answer is held to the size of a request."""
    texts, size = [], 0
    for index, document in enumerate(_graphs_in(asked)):
        graph = parse_graph(document, f"graphs[{index}]", settings.limits)
        about = document.get("graph")
        texts.append(dumps(_node_link(graph) | ({"graph": about} if isinstance(about, dict) else {})))
        size += len(texts[-1])
        if size > settings.max_body_bytes:
            reason = f"its graphs take over {int(settings.max_body_bytes):,} bytes as JSON: split the file"
            raise limit_error(413, reason, "max_body_bytes", "graph")
    return b'{"graphs":[%s]}' % b",".join(texts)


def _graphs_in(asked: GraphToParse) -> Iterator[dict[str, Any]]:
    file = asked.graph
    if asked.base64:
        if is_workbook(raw := _bytes(file, "data")):
            return parse_workbook(raw, "graph", hints_in(file, "graph"))
        file = _decoded(file, asked.encoding)
    hints = hints_in(file if isinstance(file, dict) else {}, "graph")
    return parse_all(file["format"], file["data"], "graph", hints)


def _decoded(file: Any, encoding: str | None) -> dict[str, Any]:
    """A workbook has no text, and becomes JSON."""
    raw = _bytes(file, "data")
    if is_workbook(raw):
        graph = only_graph(parse_workbook(raw, "graph", hints_in(file, "graph")), "graph")
        return {"format": "json", "data": dumps(graph).decode()}
    with blaming("graph"):
        nodes = {"node_table": decode(_bytes(file, "node_table"), encoding)} if "node_table" in file else {}
        return {**file, "data": decode(raw, encoding), **nodes}


def _bytes(file: Any, name: str) -> bytes:
    try:
        return b64decode(file[name], validate=True)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"graph.{name}", "should be a file's bytes in Base64") from None


def _node_link(graph: Graph) -> dict[str, Any]:
    ids = graph.ids
    nodes = [{"id": node, **more} for node, more in zip(ids, graph.node_attributes, strict=True)]
    edges = [
        {"source": ids[a], "target": ids[b], **more}
        for (a, b), more in zip(graph.ends, graph.edge_attributes, strict=True)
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

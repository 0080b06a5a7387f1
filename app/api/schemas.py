"""Shapes for the OpenAPI document. The library checks graphs itself, and stored JSON is sent as it is."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from solvers.requests.fields import Request
from solvers.schema import Strict

NodeId = str | float | list[Any]


class Node(BaseModel):
    """Every other key is an attribute."""

    model_config = ConfigDict(extra="allow")
    id: NodeId


class Edge(BaseModel):
    """Every other key is an attribute, except a multigraph's `key`."""

    model_config = ConfigDict(extra="allow")
    source: NodeId
    target: NodeId


class NodeLinkGraph(BaseModel):
    """NetworkX's node-link JSON. `links` may stand for `edges`, and `nodes` may be left out."""

    directed: bool = False
    multigraph: bool = False
    nodes: list[Node | NodeId] | None = None
    edges: list[Edge | tuple[NodeId, NodeId]] | None = None


class FileText(BaseModel):
    """A graph as the text of a file."""

    format: str = Field(examples=["graphml"])
    data: str
    directed: bool = Field(False, description="For the formats that do not say, such as edge lists.")
    ends: tuple[str | int, str | int] | None = Field(
        None, description="The columns of a table that hold the ends: their names, or their numbers from 1."
    )
    node_table: str = Field("", description="The text of a table of nodes, to go with a table of edges.")


class PairRequest(Request):
    source: NodeLinkGraph | FileText
    target: NodeLinkGraph | FileText


class ProblemDocument(BaseModel):
    """An error, as RFC 9457 has it."""

    type: str
    title: str
    status: int
    detail: str
    field: str | None = Field(None, description="Where in the request the cause lies.")
    limit: str | None = Field(None, description="The setting whose limit was passed.")


class Edit(BaseModel):
    op: Literal["substitute", "delete", "insert"]
    kind: Literal["node", "edge"]
    source: Any = Field(description="A node's id or an edge's ends; null for an insertion.")
    target: Any = Field(description="A node's id or an edge's ends; null for a deletion.")
    cost: float


class PairResult(BaseModel):
    distance: float = Field(description="The cost of `edit_path`: an upper bound on the true distance.")
    lower_bound: float
    optimal: bool = Field(description="Whether `distance` is proved to be the least.")
    stop_reason: (
        Literal["optimal", "time_limit", "threshold", "gap", "stalled", "stopped", "exhausted"] | None
    )
    within_threshold: bool | None
    normalized: float = Field(description="`distance` over the cost of deleting all and inserting all.")
    elapsed: float = Field(description="Seconds that workers have spent on the job.")
    method: str
    node_map: list[tuple[Any, Any]]
    edit_path: list[Edit]
    costs: dict[str, Any]
    warnings: list[str]
    stats: dict[str, Any]


class Job(BaseModel):
    id: str
    status: Literal["queued", "running", "finished", "failed"]
    result: PairResult | None = Field(description="The best so far while the job runs; null before any path.")
    error: ProblemDocument | None = Field(None, description="Present when the job has failed.")


class Resumption(Strict):
    time_limit: float = Field(
        10, gt=0, allow_inf_nan=False, strict=True, description="Seconds more to search."
    )


class MethodDescription(BaseModel):
    name: str
    summary: str
    exact: bool = Field(description="Whether it proves the distance, given enough time.")
    options: dict[str, Any] = Field(description="The JSON Schema of `options`.")


class Health(BaseModel):
    status: Literal["ok"]
    workers: int
    version: str

"""Describes, for the OpenAPI document, the JSON that several routes share and that of the service's own.

No request is validated with these models: the solver checks graphs itself, and stored JSON is sent as it is.
"""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

NodeId = str | float | list[Any]


class Node(BaseModel):
    """A node has an `id`. Every other key is an attribute."""

    model_config = ConfigDict(extra="allow")
    id: NodeId


class Edge(BaseModel):
    """An edge joins `source` to `target`. Every other key is an attribute, except a multigraph's `key`."""

    model_config = ConfigDict(extra="allow")
    source: NodeId
    target: NodeId


class NodeLinkGraph(BaseModel):
    """Holds a graph in NetworkX's node-link JSON. `links` may stand for `edges`; `nodes` may be left out."""

    directed: bool = False
    multigraph: bool = False
    nodes: list[Node | NodeId] | None = None
    edges: list[Edge | tuple[NodeId, NodeId]] | None = None


class FileText(BaseModel):
    """Holds a graph as the text of a file."""

    format: str = Field(examples=["graphml"])
    data: str
    directed: bool = Field(False, description="For the formats that do not say, such as edge lists.")
    ends: tuple[str | int, str | int] | None = Field(
        None, description="The columns of a table that hold the ends: their names, or their numbers from 1."
    )
    node_table: str = Field("", description="The text of a table of nodes, to go with a table of edges.")


class ProblemDocument(BaseModel):
    """Describes an error, as RFC 9457 specifies."""

    type: str
    title: str
    status: int
    detail: str
    field: str | None = Field(None, description="Where in the request the cause lies.")
    limit: str | None = Field(None, description="The setting whose limit was passed.")


class MethodDescription(BaseModel):
    """Describes a method and its options."""

    name: str
    summary: str
    exact: bool = Field(description="Whether it proves the distance, given enough time.")
    options: dict[str, Any] = Field(description="The JSON Schema of `options`.")


class Health(BaseModel):
    """Reports that the service is ready, and how many workers it has."""

    status: Literal["ok"]
    workers: int
    version: str

"""Describes a collection's requests and answers, with examples, for the OpenAPI document."""

from typing import Any

from pydantic import BaseModel, Field

from app.api.components import published_as
from solvers.schema import Strict

_GRAPH = "Each is one graph: node-link JSON, or `{format, data}` with a file's text."


class NewCollection(Strict):
    """Asks for a new collection, which may start empty."""

    graphs: list[Any] = Field([], description=_GRAPH)
    name: str | None = Field(None, description="For people; it need not be unique.")


class MoreGraphs(Strict):
    """Holds the graphs to add to a collection."""

    graphs: list[Any] = Field(description=_GRAPH)


class CollectionReference(Strict):
    """Names a kept collection, in place of a list of graphs."""

    collection: str = Field(description="A kept collection's id. The batch sees it as it stands now.")


@published_as("KeptCollection")
class CollectionDocument(BaseModel):
    """Describes a collection that the service keeps."""

    id: str
    name: str | None
    size: int = Field(description="The number of its graphs.")


class KeptCollections(BaseModel):
    """Lists the collections that the service keeps."""

    collections: list[CollectionDocument] = Field(description="The oldest first.")


_PATH = {"graph": {"name": "path"}, "edges": [[1, 2], [2, 3], [3, 4]]}
_STAR = {"graph": {"name": "star"}, "edges": [[1, 2], [1, 3], [1, 4]]}
NEW_EXAMPLES: dict[str, Any] = {
    "shapes": {"summary": "Two graphs", "value": {"name": "shapes", "graphs": [_PATH, _STAR]}},
    "empty": {"summary": "To be filled in parts", "value": {}},
}
MORE_EXAMPLES: dict[str, Any] = {
    "text": {
        "summary": "A graph as the text of a file",
        "value": {"graphs": [{"format": "dot", "data": "graph triangle { a -- b -- c -- a }"}]},
    }
}

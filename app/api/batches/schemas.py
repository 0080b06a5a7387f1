"""Describes a batch's request and answers, with examples, for the OpenAPI document."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from app.api.collections.schemas import CollectionReference
from app.api.components import derived_component, published_as
from app.api.schemas import ProblemDocument
from solvers.batches.batch_fields import BatchRequest
from solvers.batches.neighbor import Neighbor

_Graphs = Annotated[list[Any], Field(min_length=1)] | CollectionReference


@published_as("BatchRequest")
class BatchRequestDocument(BatchRequest):
    """Asks for a distance matrix, for neighbours with `k` or `threshold`, or for the listed `pairs`."""

    graphs: _Graphs = Field(description="The rows of a matrix, or the queries.")  # type: ignore[assignment]
    targets: _Graphs | None = Field(None, description="Left out, `graphs` itself.")  # type: ignore[assignment]


NeighborDocument = Annotated[
    Neighbor,
    derived_component(
        "Neighbor",
        "A neighbour is a target, with the bounds on its distance from the query.",
        Neighbor,
        descriptions={
            "index": "In `targets`, or in `graphs` if there are none.",
            "normalized": "With `normalize`.",
        },
    ),
]


class _CommonPageFields(BaseModel):
    """Holds the fields that every page of a result has."""

    done: int = Field(description="Pairs that are solved or ruled out.")
    total: int
    stop_reason: Literal["done", "stopped"] | None
    offset: int = Field(description="The index in `graphs` of this page's first row.")
    next_offset: int | None = Field(description="Where the next page starts; null on the last.")
    names: list[str | None] = Field(description="Of this page's rows.")
    target_names: list[str | None]
    costs: dict[str, Any]
    warnings: list[str]


class MatrixPage(_CommonPageFields):
    """Holds some rows of a distance matrix."""

    distances: list[list[float | None]] = Field(description="Null for a pair that has not been reached.")
    lower_bounds: list[list[float | None]]
    optimal: list[list[bool]]
    normalized: list[list[float | None]] = Field([], description="With `normalize`.")


class NeighborsPage(_CommonPageFields):
    """Holds the neighbours of some of a search's queries."""

    neighbors: list[list[NeighborDocument]] = Field(description="For each row, nearest first.")
    exact: list[bool] = Field(description="Whether the row's list and its distances are proved.")
    undecided: list[list[NeighborDocument]] = Field(
        description="Unlisted targets whose bounds allow them a place.",
    )


class PairsPage(_CommonPageFields):
    """Holds some of the listed pairs. Every list has an entry for each pair, the names too."""

    pairs: list[tuple[int, int]]
    distances: list[float | None] = Field(description="Null for a pair that has not been reached.")
    lower_bounds: list[float | None]
    optimal: list[bool]
    normalized: list[float | None] = Field([], description="With `normalize`.")
    within_threshold: list[bool | None] = Field([], description="With a `threshold`; null if undecided.")


ResultPage = MatrixPage | NeighborsPage | PairsPage


class BatchJob(BaseModel):
    """Holds the state of a batch."""

    id: str
    status: Literal["queued", "running", "finished", "failed"]
    result: ResultPage | None = Field(description="The first page of what is known so far.")
    error: ProblemDocument | None = Field(None, description="Present when the batch has failed.")


_SHAPES = [
    {"graph": {"name": "path"}, "edges": [[1, 2], [2, 3], [3, 4]]},
    {"graph": {"name": "star"}, "edges": [[1, 2], [1, 3], [1, 4]]},
    {"graph": {"name": "square"}, "edges": [[1, 2], [2, 3], [3, 4], [4, 1]]},
]
BATCH_EXAMPLES: dict[str, Any] = {
    "matrix": {"summary": "All pairs of three graphs", "value": {"graphs": _SHAPES}},
    "neighbors": {
        "summary": "The two nearest to a triangle",
        "value": {"graphs": [{"edges": [[1, 2], [2, 3], [3, 1]]}], "targets": _SHAPES, "k": 2},
    },
    "pairs": {
        "summary": "Are these two pairs within 1?",
        "value": {"graphs": _SHAPES, "pairs": [[0, 1], [0, 2]], "threshold": 1},
    },
}

"""Describes a pair's requests and answers, with examples, for the OpenAPI document."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from app.api.components import derived_component, published_as
from app.api.schemas import FileText, NodeLinkGraph, ProblemDocument
from solvers.model.edits import Edit
from solvers.requests.fields import Request
from solvers.schema import Strict
from solvers.search.result import Result


class PairRequest(Request):
    """Asks for the edit distance from `source` to `target`."""

    source: NodeLinkGraph | FileText
    target: NodeLinkGraph | FileText


class Resumption(Strict):
    """Asks for more time on a job that has ended without a proof."""

    time_limit: float = Field(
        10, gt=0, allow_inf_nan=False, strict=True, description="Seconds more to search."
    )


EditDocument = Annotated[
    Edit,
    derived_component(
        "Edit",
        "An edit is one step of an edit path: it substitutes, deletes or inserts a node or an edge.",
        Edit,
        descriptions={
            "source": "A node's id or an edge's ends; null for an insertion.",
            "target": "A node's id or an edge's ends; null for a deletion.",
        },
    ),
]

ResultDocument = Annotated[
    Result,
    derived_component(
        "PairResult",
        "Holds the best edit path found, and bounds: `lower_bound <= true distance <= distance`.",
        Result,
        descriptions={
            "distance": "The cost of `edit_path`: an upper bound on the true distance.",
            "optimal": "Whether `distance` is proved to be the least.",
            "normalized": "`distance` over the cost of deleting all and inserting all.",
            "elapsed": "Seconds that workers have spent on the job.",
        },
        types={"node_map": list[tuple[Any, Any]], "edit_path": list[EditDocument]},
    ),
]


@published_as("Job")
class PairJob(BaseModel):
    """Holds the state of the job for one pair of graphs."""

    id: str
    status: Literal["queued", "running", "finished", "failed"]
    result: ResultDocument | None = Field(
        description="The best so far while the job runs; null before any path."
    )
    error: ProblemDocument | None = Field(None, description="Present when the job has failed.")


def _molecule(elements: str, bonds: list[tuple[int, int, int]]) -> dict[str, Any]:
    """Return node-link JSON for atoms of one letter each, and bonds given as (atom, atom, order)."""
    return {
        "nodes": [{"id": index, "element": element} for index, element in enumerate(elements)],
        "edges": [{"source": start, "target": end, "order": order} for start, end, order in bonds],
    }


# The tests send each of these.
PAIR_EXAMPLES: dict[str, Any] = {
    "molecules": {
        "summary": "Ethanol to acetic acid, with costs",
        "value": {
            "source": _molecule("CCO", [(0, 1, 1), (1, 2, 1)]),
            "target": _molecule("CCOO", [(0, 1, 1), (1, 2, 1), (1, 3, 2)]),
            "costs": {"node": {"insert": 2, "delete": 2, "substitute": 1, "compare": ["element"]}},
            "time_limit": 10,
        },
    },
    "short": {
        "summary": "A path to a triangle, as edge lists",
        "value": {
            "source": {"edges": [["a", "b"], ["b", "c"]]},
            "target": {"edges": [[1, 2], [2, 3], [3, 1]]},
        },
    },
    "threshold": {
        "summary": "Directed graphs: are they within 2, with their entries matched?",
        "value": {
            "source": {"directed": True, "edges": [["entry", "test"], ["test", "body"], ["body", "test"]]},
            "target": {"directed": True, "edges": [["entry", "body"], ["body", "body"], ["body", "exit"]]},
            "anchors": [["entry", "entry"]],
            "threshold": 2,
        },
    },
}

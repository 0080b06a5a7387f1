"""The shapes of answers, for the OpenAPI document. Stored JSON is sent as it is, not through these."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from solvers.schema import Strict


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

"""Defines the fields of a request, as `POST /ged` and `solve` take them."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from solvers.costs.spec import Costs
from solvers.schema import Strict

Seconds = Annotated[float, Field(strict=True, gt=0)]
NodePairs = list[tuple[Any, Any]]
Threads = Annotated[int, Field(strict=True, ge=1)]
Distance = Annotated[float, Field(strict=True, ge=0)]
Normalization = Literal["total", "larger", "mean_nodes"]
PresetOrCosts = Annotated[
    Annotated[str, Tag("<preset>")] | Annotated[Costs, Tag("<costs>")],
    Discriminator(lambda value: "<preset>" if isinstance(value, str) else "<costs>"),
]


class Request(Strict):
    source: Any = Field(description="A graph in node-link JSON, or a file's text.")
    target: Any = Field(description="The graph to turn `source` into.")
    costs: PresetOrCosts = Field("unit", description="A preset's name, or rules for nodes and edges.")
    method: str = Field("auto", description="One of `GET /methods`.")
    options: dict[str, Any] | None = Field(None, description="The method's own parameters.")
    time_limit: Seconds = Field(10.0, description="Seconds, from when a worker takes the job.")
    threads: Threads | None = Field(None, description="By default, and at most, what the worker has.")
    workers: Threads = Field(1, description="The most workers of the service that may share the pair.")
    seed: int = Field(0, strict=True, description="One thread and one seed give one result.")
    threshold: Distance | None = Field(None, description="Stop once `distance <= threshold` is decided.")
    normalize: Normalization | None = Field(
        None, description="The denominator of `normalized`. If given, `threshold` goes by that value."
    )
    gap: Annotated[Distance, Field(le=1)] | None = Field(
        None, description="Stop once `(distance - lower_bound) / distance` is this small."
    )
    stall_limit: Seconds | None = Field(None, description="Stop after this long with no better path.")
    anchors: NodePairs | None = Field(None, description="`[source id, target id]` pairs to match.")
    forbidden: NodePairs | None = Field(None, description="Pairs that must not be matched.")
    initial_map: NodePairs | None = Field(None, description="A `node_map` to start from.")

"""Defines the fields of a batch, as `POST /batches` and the library take them."""

from typing import Annotated, Any

from pydantic import Field

from solvers.requests.fields import Distance, Normalization, PresetOrCosts, Seconds
from solvers.schema import Strict

Graphs = Annotated[list[Any], Field(min_length=1)]
Index = Annotated[int, Field(strict=True, ge=0, lt=2**31)]


class BatchRequest(Strict):
    graphs: Graphs = Field(description="The rows of a matrix, or the queries of a search.")
    targets: Graphs | None = Field(None, description="What to turn them into. Left out, `graphs` itself.")
    costs: PresetOrCosts = Field("unit", description="A preset's name, or rules for nodes and edges.")
    method: str = Field("auto", description="One of `GET /methods`.")
    options: dict[str, Any] | None = Field(None, description="The method's own parameters.")
    time_limit: Seconds = Field(10.0, description="Seconds for each pair.")
    seed: int = Field(0, strict=True, description="The seed of each pair's search.")
    k: Annotated[int, Field(strict=True, ge=1)] | None = Field(
        None, description="List only this many nearest targets for each graph."
    )
    threshold: Distance | None = Field(None, description="List only the targets within this distance.")
    normalize: Normalization | None = Field(
        None, description="The denominator of `normalized`, by which `k` and `threshold` then go."
    )
    pairs: Annotated[list[tuple[Index, Index]], Field(min_length=1)] | None = Field(
        None, description="Solve only these `[row, column]` pairs. With `threshold`, only until decided."
    )

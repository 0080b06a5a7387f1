"""A pair's edit path. The API never solves, so a job of `/ged` writes it from the batch's node map."""

from typing import NamedTuple

from solvers.doors.batches import BatchRequest, Outcome, checkpoint_of, pair_fields
from solvers.doors.requests import Costs, check_request, parse_graph, validate
from workers.batch_store import StoredBatch
from workers.encoding import dumps, loads
from workers.estimates import pair_needs
from workers.store import Fields, Store


class StoredPair(NamedTuple):
    row: int
    column: int
    outcome: Outcome | None
    request: bytes  # of the whole batch, as are the rest
    time_limit: bytes
    limits: bytes
    heading: bytes


def read_pair(store: Store, job_id: str, row: int, column: int) -> StoredPair | None:
    stored = StoredBatch(store, job_id)
    plan = stored.plan
    if row >= plan.rows or column >= plan.columns:
        return None
    outcome = stored.find(*plan.solved_as(row, column)) if plan.parts else None
    return StoredPair(
        row, column, outcome, *map(stored.field, ("request", "time_limit", "limits", "heading"))
    )


def pair_job(pair: StoredPair) -> tuple[bytes, Fields]:
    """The body of the pair's job, and the fields to store beside it."""
    request = validate(BatchRequest, loads(pair.request) | {"time_limit": float(pair.time_limit)})
    given = {"source": request.graphs[pair.row], "target": (request.targets or request.graphs)[pair.column]}
    graphs = [parse_graph(value, field) for field, value in given.items()]
    if any(graph.notes for graph in graphs):  # the batch has settled which attributes to set aside
        request = request.model_copy(update={"costs": validate(Costs, loads(pair.heading)["costs"])})
    checkpoint = checkpoint_of(
        pair.outcome, bool(pair.outcome and pair.outcome.row != pair.row), len(graphs[0].ids)
    )
    fields = pair_fields(request, graphs, checkpoint is not None)
    body = dumps(given | fields | {"costs": fields["costs"].model_dump(exclude_none=True)})
    needs = pair_needs(check_request(dict(zip(given, graphs, strict=True)) | fields), len(body))
    stored = {"time_limit": fields["time_limit"], "limits": pair.limits, **needs}
    return body, stored | ({"checkpoint": dumps(checkpoint)} if checkpoint else {})

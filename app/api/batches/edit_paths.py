"""A pair's edit path. The API never solves, so a job of `/ged` writes it from the batch's node map."""

from typing import Any, NamedTuple

from solvers.batches.batch_fields import BatchRequest
from solvers.batches.records import Outcome
from solvers.batches.single import checkpoint_of, pair_fields, place_of
from solvers.costs.spec import Costs
from solvers.graphs.node_link import as_document, parse_graph
from solvers.graphs.notes import with_implied
from solvers.requests.checking import check_request
from solvers.schema import validate
from workers.store.batches import StoredBatch
from workers.store.encoding import dumps, loads
from workers.store.estimates import pair_needs
from workers.store.jobs import Fields, Store
from workers.store.local_copies import LocalCopies


class StoredPair(NamedTuple):
    row: int
    column: int
    outcome: Outcome | None
    is_reversed: bool  # whether the outcome is that of the pair the other way round
    kept: dict[str, Any]  # `source` and `target`, where they are from a collection
    request: bytes  # of the whole batch, as are the rest
    time_limit: bytes
    limits: bytes
    costs: dict[str, Any]
    implied: bytes | None


def read_pair(
    store: Store, local_copies: LocalCopies, job_id: str, row: int, column: int
) -> StoredPair | None:
    stored = StoredBatch(store, job_id)
    plan, heading = stored.plan, stored.heading()
    packs = stored.collections(local_copies, heading)
    places = zip(("source", "target"), (row, column), packs, heading[:2], strict=True)
    kept = {}
    for field, index, pack, names in places:
        if index >= len(pack or names):
            return None
        if pack:
            kept[field] = pack.node_link(index)
    place = place_of(plan, heading.pairs, row, column)
    outcome = stored.find(*place) if place and plan.parts else None
    request, time_limit, limits = stored.fields("request", "time_limit", "limits")
    is_reversed = plan.mirrored and column < row
    (implied,) = store.fields(job_id, "implied")
    return StoredPair(
        row, column, outcome, is_reversed, kept, request, time_limit, limits, heading.costs, implied
    )


def pair_job(pair: StoredPair) -> tuple[bytes, Fields]:
    """The body of the pair's job, and the fields to store beside it."""
    document = loads(pair.request)
    sources, targets = document["graphs"], document.get("targets") or document["graphs"]
    given = {
        "source": pair.kept.get("source") or sources[pair.row],
        "target": pair.kept.get("target") or targets[pair.column],
    }
    if pair.implied:
        given["source"] = with_implied(as_document(given["source"], "source"), loads(pair.implied))
    narrowed = {"graphs": [None], "targets": None, "pairs": None, "time_limit": float(pair.time_limit)}
    request = validate(BatchRequest, document | narrowed)
    graphs = [parse_graph(value, field) for field, value in given.items()]
    if any(graph.notes for graph in graphs):  # the batch has settled which attributes to set aside
        request = request.model_copy(update={"costs": validate(Costs, pair.costs)})
    checkpoint = checkpoint_of(pair.outcome, pair.is_reversed, len(graphs[0].ids))
    fields = pair_fields(request, graphs, checkpoint is not None)
    body = dumps(given | fields | {"costs": fields["costs"].model_dump(exclude_none=True)})
    needs = pair_needs(check_request(dict(zip(given, graphs, strict=True)) | fields), len(body))
    stored = {"time_limit": fields["time_limit"], "limits": pair.limits, **needs}
    return body, stored | ({"checkpoint": dumps(checkpoint)} if checkpoint else {})

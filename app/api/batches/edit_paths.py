"""Builds the job of `/ged` that writes the edit path of one pair of a batch.

A batch stores only node maps, and the API never runs the solver, so a worker turns the map into edits.
"""

from typing import Any, NamedTuple

from app.api.errors import ApiError
from app.api.pairs.admission import checked_needs
from app.settings import Settings
from solvers.batches.batch_fields import BatchRequest
from solvers.batches.records import Outcome
from solvers.batches.single import place_of, request_for_pair
from solvers.costs.spec import Costs
from solvers.graphs.loading.directions import made_directed
from solvers.graphs.loading.packing import pack_graphs
from solvers.graphs.node_link import as_document, parse_graph
from solvers.graphs.notes import with_implied
from solvers.requests.checking import check_request
from solvers.schema import validate
from workers.store.batches import StoredBatch
from workers.store.encoding import dumps, loads
from workers.store.formats import format_field
from workers.store.job_types import Fields
from workers.store.jobs import Store
from workers.store.local_copies import LocalCopies
from workers.stored_request import has_file_text


class StoredPair(NamedTuple):
    """Holds all that the broker has on one pair of a batch."""

    row: int
    column: int
    outcome: Outcome | None  # None if the batch has recorded nothing for the pair
    is_reversed: bool  # whether the outcome is that of the pair the other way round
    collection_graphs: dict[str, Any]  # `source` and `target`, where they are from a collection
    # The rest are those of the whole batch, as stored.
    request: bytes
    time_limit: bytes
    limits: bytes
    costs: dict[str, Any]
    implied: bytes | None  # the values that the batch assumed for absent attributes
    directed: bool


def pair_job(
    store: Store, local_copies: LocalCopies, settings: Settings, job_id: str, row: int, column: int
) -> tuple[bytes, Fields, str]:
    """Return the body, the stored fields and the idempotency key of the job that writes a pair's path."""
    pair = _read_pair(store, local_copies, job_id, row, column)
    if pair is None:
        raise ApiError(404, f"The batch has no row {row} with a column {column}.")
    # Asking again finds the same job, unless the batch has learnt more of the pair.
    return *_request_of(pair, settings), f"{job_id} {row} {column} {pair.outcome}"


def _read_pair(
    store: Store, local_copies: LocalCopies, job_id: str, row: int, column: int
) -> StoredPair | None:
    """Read one pair of a batch from the broker. Return None if the batch has no such row or column."""
    stored = StoredBatch(store, job_id)
    plan, heading = stored.plan, stored.heading()
    sources, targets = stored.collections(local_copies, heading)
    if row >= len(sources or heading.names) or column >= len(targets or heading.target_names):
        return None
    collection_graphs = {}
    if sources:
        collection_graphs["source"] = sources.node_link(row)
    if targets:
        collection_graphs["target"] = targets.node_link(column)
    place = place_of(plan, heading.pairs, row, column)
    outcome = stored.find(*place) if place and plan.parts else None
    request, time_limit, limits = stored.fields("request", "time_limit", "limits")
    implied, directed = store.fields(job_id, "implied", "directed")
    return StoredPair(
        row=row,
        column=column,
        outcome=outcome,
        is_reversed=plan.mirrored and column < row,
        collection_graphs=collection_graphs,
        request=request,
        time_limit=time_limit,
        limits=limits,
        costs=heading.costs,
        implied=implied,
        directed=bool(directed),
    )


def _request_of(pair: StoredPair, settings: Settings) -> tuple[bytes, Fields]:
    """Return the request body of the job that writes the pair's edit path, and the fields to store with it.

    If the batch holds a node map for the pair, that is the job's checkpoint, and the job only reports it.
    """
    document = loads(pair.request)
    given_source, given_target = _given_graphs(pair, document)
    request = _request_without_graphs(document, float(pair.time_limit))
    source, target = parse_graph(given_source, "source"), parse_graph(given_target, "target")
    if pair.directed and not source.directed:  # Two symmetric matrices alone would be undirected.
        source = made_directed(source)
        given_source = pack_graphs([source]).node_link(0)
    fields, checkpoint = request_for_pair(
        request,
        source,
        target,
        pair.outcome,
        is_reversed=pair.is_reversed,
        settled_costs=lambda: validate(Costs, pair.costs),
    )
    costs = fields["costs"].model_dump(exclude_none=True)
    body = dumps({"source": given_source, "target": given_target, **fields, "costs": costs})

    checked = check_request({"source": source, "target": target, **fields})
    needs = checked_needs(checked, len(body), settings)
    stored = {"time_limit": fields["time_limit"], "limits": pair.limits, **needs}
    stored |= format_field(checked.request)
    if checkpoint:
        if pair.outcome and has_file_text(given_source, given_target):
            checkpoint["distance"] = pair.outcome.distance  # which has the worker check the map
        stored["checkpoint"] = dumps(checkpoint)
    return body, stored


def _given_graphs(pair: StoredPair, document: dict[str, Any]) -> tuple[Any, Any]:
    """Return the pair's source and target as JSON, from a collection or from the batch's request."""
    listed_targets = document.get("targets") or document["graphs"]
    source = pair.collection_graphs.get("source") or document["graphs"][pair.row]
    target = pair.collection_graphs.get("target") or listed_targets[pair.column]
    if pair.implied:
        source = with_implied(as_document(source, "source"), loads(pair.implied))
    return source, target


def _request_without_graphs(document: dict[str, Any], time_limit: float) -> BatchRequest:
    """Return the batch's costs, method and options. `graphs` may not be empty, so it holds a placeholder."""
    replaced = {"graphs": [None], "targets": None, "pairs": None, "time_limit": time_limit}
    return validate(BatchRequest, document | replaced)

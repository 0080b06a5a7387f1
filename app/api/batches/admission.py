"""Checks a batch before it is queued."""

from dataclasses import asdict
from typing import Any

from app.api.admission import Admission, allowed_time, check_options, check_reserved_bytes
from app.api.collections.schemas import CollectionReference
from app.api.errors import limit_error
from app.api.json_parsing import check_file_strings, parse_document
from app.settings import Settings
from solvers.batches.batch import CheckedBatch, check_batch
from solvers.errors import InputError
from solvers.graphs.formats.expansion import request_budget
from solvers.graphs.packed.pack import Pack
from solvers.schema import validate
from workers.store.batches import GRAPH_FIELDS, initial_fields
from workers.store.collections import NoSuchCollection, Version
from workers.store.encoding import dumps
from workers.store.errors import Gone, LostCollection
from workers.store.estimates import batch_needs, is_open_ended, min_result_bytes
from workers.store.job_types import Fields
from workers.store.local_copies import local_copies_of

_JSON_BYTES_PER_ELEMENT = 16  # an edge of a large graph, as `[123456,123457],`


def admit_batch(body: bytes, settings: Settings) -> Admission:
    """Check the body of `POST /batches`, and return how to store and queue the batch."""
    document = parse_document(body, settings)
    versions, packs = _open_collections(document, settings)
    _check_counts(document | packs, settings)
    with request_budget(max_elements=_max_elements(settings)):
        batch = check_batch(document | packs, settings.limits)
    for name, side in zip(GRAPH_FIELDS, (batch.sources, batch.targets), strict=True):
        if name in packs:  # A collection's graphs were checked when they joined it.
            continue
        for index, given in enumerate(document.get(name) or ()):
            check_file_strings(given, side.graphs[index], settings)
    check_options(document.get("options") or {}, settings)
    needs = batch_needs(batch, len(body))
    reserved_bytes = int(needs["growth"])  # what the result may add to the broker
    if is_open_ended(batch):
        needs = {**needs, **_search_limits(batch, reserved_bytes, settings)}
    else:
        check_reserved_bytes(reserved_bytes, settings, "graphs")
    time_limit = allowed_time(batch.request.time_limit, "time_limit" in document, settings)
    plan = batch.plan_for_workers
    fields = {
        **initial_fields(batch, plan, versions),
        "time_limit": time_limit,
        "limits": dumps(asdict(settings.limits)),
    }
    return Admission({**fields, **needs}, plan.parts, at_front=True)


def _max_elements(settings: Settings) -> int:
    """Return how many nodes and edges a batch's files may hold: as many as the largest body, or pair."""
    largest_pair = 2 * (settings.max_nodes + settings.max_edges)
    return max(largest_pair, settings.max_body_bytes // _JSON_BYTES_PER_ELEMENT)


def _open_collections(
    document: dict[str, Any], settings: Settings
) -> tuple[dict[str, Version], dict[str, Pack]]:
    """Return the current version and the graphs of each collection that the request names, by its field."""
    versions: dict[str, Version] = {}
    packs: dict[str, Pack] = {}
    # A collection that is named twice is read once, or an append could come between the reads.
    seen: dict[str, Version] = {}
    for name in GRAPH_FIELDS:
        if not (isinstance(document.get(name), dict) and "collection" in document[name]):
            continue
        collection_id = validate(CollectionReference, document[name], name).collection
        local_copies = local_copies_of(str(settings.redis_url), settings.mirror_dir)
        try:
            version = seen.get(collection_id)
            if version is None:
                _, version = local_copies.collections.read(collection_id)
            if not version.parts:
                raise InputError(name, "the collection is empty")
            packs[name] = local_copies.pack(version)
        except (NoSuchCollection, Gone):
            raise LostCollection(name) from None
        versions[name] = seen[collection_id] = version
    return versions, packs


def _check_counts(document: dict[str, Any], settings: Settings) -> None:
    """Refuse a batch with too many graphs or pairs. This reads no graph, so the refusal is quick.

    A collection's size counts only in a matrix, whose result grows with rows times columns.
    """
    given = {name: document[name] for name in GRAPH_FIELDS if isinstance(document.get(name), list | Pack)}
    pairs = document.get("pairs")
    is_matrix = all(document.get(name) is None for name in ("k", "threshold", "pairs"))
    for name, graphs in given.items():
        if len(graphs) > settings.max_batch_graphs and (is_matrix or isinstance(graphs, list)):
            reason = f"has {len(graphs):,} graphs, and the limit is {settings.max_batch_graphs:,}"
            raise limit_error(422, reason, "max_batch_graphs", name)
    if isinstance(pairs, list):
        if len(pairs) > settings.max_batch_pairs:
            reason = f"has {len(pairs):,} pairs, and the limit is {settings.max_batch_pairs:,}"
            raise limit_error(422, reason, "max_batch_pairs", "pairs")
    elif is_matrix or not any(isinstance(graphs, Pack) for graphs in given.values()):
        rows = len(given.get("graphs", ()))
        columns = len(given["targets"]) if "targets" in given else rows
        if rows * columns > settings.max_batch_pairs:
            limit = settings.max_batch_pairs
            reason = f"{rows:,} by {columns:,} graphs are more pairs than the limit of {limit:,}"
            raise limit_error(422, reason, "max_batch_pairs", "graphs")


def _search_limits(batch: CheckedBatch, reserved_bytes: int, settings: Settings) -> Fields:
    """Return the fields that limit the result size of a search with a collection.

    How much such a search finds is not known ahead, so the store ends one that finds too much. It is refused
    here only if even its smallest possible result is too large.
    """
    limit = min(int(settings.max_search_bytes), settings.max_stored_bytes // 2)
    least = min_result_bytes(batch)
    if least > limit:
        reason = f"the result would take {least:,} bytes, and the limit is {limit:,}"
        raise limit_error(422, reason, "max_search_bytes", "k" if batch.plan.k else "graphs")
    return {
        "growth": min(reserved_bytes, limit),
        "max_search_bytes": limit,
        "max_stored_bytes": int(settings.max_stored_bytes),
    }

"""Estimates what a job will take of a worker's memory and of the broker's, from the sizes of its graphs.

The estimates become fields of the job, all in bytes:

- `memory`: what a worker needs to run it;
- `more_memory`: what a long proof may add;
- `thread_memory`: what each thread past the first adds, for a batch;
- `growth`: what it may add to the broker.

The coefficients are rounded allowances, not derived sizes. One that is too low lets a machine run out of
memory, and one that is too high makes jobs wait. `python -m benchmarks.faults estimates` compares the
estimates with real jobs.
"""

import math
from typing import Any, NamedTuple

from solvers.batches.batch import CheckedBatch
from solvers.batches.records import MAX_NARROW_NODES, stored_size
from solvers.requests.checking import CheckedRequest
from solvers.requests.memory import dense_table_bytes
from workers.store.encoding import dumps
from workers.store.job_types import Fields

MIB = 2**20

# Reading a request. An element is a node or an edge.
_READING_BASE_BYTES = 32 * MIB
_READING_BYTES_PER_ELEMENT = 600
_READING_BYTES_PER_REQUEST_BYTE = 6
_READING_BYTES_PER_LISTED_PAIR = 250
# Reading a graph with more nodes or edges than these takes seconds.
_SLOW_TO_READ_NODES = 20_000
_SLOW_TO_READ_EDGES = 200_000

# What a worker derives from a collection.
_COLLECTION_BYTES_PER_GRAPH = 64
_COLLECTION_BYTES_PER_ATTRIBUTE_SET = 600

# A method may add four float64 matrices of its own to the dense back end's tables.
_METHOD_BYTES_PER_NODE_PAIR = 32

# The method `auto`. A variable is a pair of nodes, or a pair of edges in one of its two orientations.
_AUTO_BYTES_PER_ELEMENT = 900
_PROOF_BYTES_PER_VARIABLE = 400
_USUAL_PROOF_BYTES = 200 * MIB
_MAX_PROOF_BYTES = 700 * MIB
# A proof that cannot finish fills its frontier with the relaxations of waiting subtrees, up to its budget.
_WAITING_BYTES_PER_VARIABLE = 1000
_MAX_WAITING_BYTES = 192 * MIB
_MAX_PROOF_NODES = 20_000  # `auto` builds no relaxation for so many

# The method `blp`, whose solver runs in a child process.
_BLP_BASE_BYTES = 64 * MIB
_BLP_BYTES_PER_VARIABLE = 4000

# The tree searches that have the option `memory_mb`.
_BYTES_PER_TREE_NODE = 64
_MAX_FACTORIAL = 20  # 20! tree nodes are past any `memory_mb`

# A pair's result and events in the broker.
_PATH_BYTES_PER_ELEMENT = 80  # A path names each element at most once.
_SHORT_ID_BYTES = 8  # The figures for an element and for a node allow for ids and keys of this length.
_COPIES_OF_A_RESULT = 4  # that a worker may hold while it stores one
_EVENTS_WITH_A_MAP = 32  # as many large events as `jobs.lua` keeps, within the next figure
_MAX_EVENTS_BYTES = 32 * MIB
_MIN_EVENTS = 4  # which it keeps however large they are
_EVENT_BASE_BYTES = 150
_EVENT_BYTES_PER_NODE = 16
# A helper's report and its reply, with the subtrees that it keeps and with a map each.
_MESSAGE_BASE_BYTES = 100_000
_MESSAGE_BYTES_PER_NODE = 11

# The records that a query of a collection usually leaves: its neighbours within a threshold, or the
# candidates that it searched for each of its k nearest.
_USUAL_RECORDS_PER_QUERY = 200
_USUAL_RECORDS_PER_NEIGHBOR = 4


class GraphSize(NamedTuple):
    """Holds the counts of a graph that its memory depends on."""

    nodes: int
    edges: int
    edge_labels: int

    @classmethod
    def of(cls, labelled: Any) -> "GraphSize":
        return cls(len(labelled.graph.ids), len(labelled.graph.ends), len(labelled.edges.examples))

    @classmethod
    def of_largest(cls, side: Any) -> "GraphSize":
        """Return an upper bound on each count among a batch's sources, or among its targets."""
        nodes = max(len(graph.ids) for graph in side.largest)
        edges = max(len(graph.ends) for graph in side.largest)
        return cls(nodes, edges, min(edges, len(side.edges.labels.examples)))


def is_slow_to_read(checked: CheckedRequest) -> bool:
    """Return whether reading the graphs takes seconds, which the time limit then treats apart."""
    return any(
        len(graph.ids) > _SLOW_TO_READ_NODES or len(graph.ends) > _SLOW_TO_READ_EDGES
        for graph in (checked.source, checked.target)
    )


def pair_needs(checked: CheckedRequest, request_bytes: int) -> Fields:
    """Return the estimates for the job of one pair."""
    source, target = GraphSize.of(checked.labelled_source), GraphSize.of(checked.labelled_target)
    nodes = source.nodes + target.nodes
    elements = nodes + source.edges + target.edges
    is_sparse = checked.method.is_sparse_for(checked.source, checked.target)
    search, more = _search_bytes(source, target, checked.method.name, checked.options, is_sparse)
    ids_in_map, ids_in_result = _long_id_bytes(checked)
    event_bytes = _EVENT_BASE_BYTES + _EVENT_BYTES_PER_NODE * nodes + ids_in_map
    events_bytes = max(min(_EVENTS_WITH_A_MAP * event_bytes, _MAX_EVENTS_BYTES), _MIN_EVENTS * event_bytes)
    return {
        "memory": _reading_bytes(elements, request_bytes) + search + _COPIES_OF_A_RESULT * ids_in_result,
        "more_memory": more,
        "growth": request_bytes + _PATH_BYTES_PER_ELEMENT * elements + ids_in_result + events_bytes,
    }


def pair_result_bytes(checked: CheckedRequest) -> int:
    """Return about the most that a pair's result can take, which is when every element is edited."""
    elements = sum(len(graph.ids) + len(graph.ends) for graph in (checked.source, checked.target))
    return _PATH_BYTES_PER_ELEMENT * elements + _long_id_bytes(checked)[1]


def with_helpers(needs: Fields, workers: int, source_nodes: int) -> Fields:
    """Return a pair's estimates with the number of its workers, and with the bytes of their messages."""
    message_bytes = _MESSAGE_BASE_BYTES + _MESSAGE_BYTES_PER_NODE * source_nodes
    return {**needs, "workers": workers, "growth": int(needs["growth"]) + (workers - 1) * message_bytes}


def batch_needs(batch: CheckedBatch, request_bytes: int) -> Fields:
    """Return the estimates for a batch. Its `memory` is that of each worker that takes a part."""
    sides = [batch.sources] if batch.request.targets is None else [batch.sources, batch.targets]
    elements = sum(
        len(side.nodes.attribute_set) + len(side.edges.attribute_set)
        for side in sides
        if not side.graphs.is_kept
    )
    reading = _reading_bytes(elements, request_bytes)
    for side in sides:
        if side.graphs.is_kept:
            reading += collection_bytes(len(side), len(side.nodes.label) + len(side.edges.label))
    if batch.pairs is not None:
        reading += _READING_BYTES_PER_LISTED_PAIR * len(batch.pairs)
    source, target = GraphSize.of_largest(batch.sources), GraphSize.of_largest(batch.targets)
    is_sparse = any(batch.method.is_sparse_for(graph, graph) for side in sides for graph in side.largest)
    search, more = _search_bytes(source, target, batch.method.name, batch.options, is_sparse)
    return {
        "memory": reading + search,
        "more_memory": more,
        "thread_memory": search,
        "growth": _batch_growth(batch),
    }


def is_open_ended(batch: CheckedBatch) -> bool:
    """Return whether this is a search with a collection, whose worst case is too rare to reserve for."""
    return batch.plan.is_search and (batch.sources.graphs.is_kept or batch.targets.graphs.is_kept)


def has_wide_maps(batch: CheckedBatch) -> bool:
    """Return whether a target has so many nodes that a stored map may need 32 bits for each."""
    return GraphSize.of_largest(batch.targets).nodes > MAX_NARROW_NODES


def min_result_bytes(batch: CheckedBatch) -> int:
    """Return the least that a search stores. Each query leaves a record, even if it finds nothing."""
    plan = batch.plan
    sure_neighbors = (plan.k or 0) if plan.threshold is None else 0
    return stored_size(plan.rows, 0) + _records_bytes(batch, min(plan.rows * sure_neighbors, plan.total))


def collection_bytes(graphs: int, attribute_sets: int) -> int:
    """Return the memory of what each worker derives from a collection.

    The mapped files do not count: they are shared, and the system can take their pages back.
    """
    return _COLLECTION_BYTES_PER_GRAPH * graphs + _COLLECTION_BYTES_PER_ATTRIBUTE_SET * attribute_sets


def _long_id_bytes(checked: CheckedRequest) -> tuple[int, int]:
    """Return what long ids and keys add to a pair's node map, and to its whole result.

    A result names a node in the map, in its own edit, and in the edit of each of its edges.
    """
    in_map = in_edges = 0
    for graph in checked.source, checked.target:
        excess = _excess_bytes(graph.ids)
        if any(excess):
            in_map += sum(excess)
            in_edges += sum(excess[a] + excess[b] for a, b in graph.ends)
        in_edges += sum(_excess_bytes(graph.keys))
    return in_map, 2 * in_map + in_edges


def _excess_bytes(ids: list[Any]) -> list[int]:
    """Return by how much each id is longer in JSON than a short one."""
    return [max(len(dumps(each)) - _SHORT_ID_BYTES, 0) for each in ids]


def _batch_growth(batch: CheckedBatch) -> int:
    """Return the bytes to reserve in the broker for a batch's records and node maps."""
    if batch.pairs is not None:
        node_counts = batch.sources.graphs.pack.sizes[0]
        nodes = int(node_counts[batch.pairs[:, 0]].sum(dtype="i8"))
        return stored_size(len(batch.pairs), nodes, is_wide=has_wide_maps(batch)) + batch.pairs.nbytes
    plan = batch.plan
    # Every pair may keep a node map, even in a search. Among a collection's pairs, few do as a rule.
    if not is_open_ended(batch):
        return _records_bytes(batch, plan.total)
    records_per_query = 1 + _USUAL_RECORDS_PER_QUERY + _USUAL_RECORDS_PER_NEIGHBOR * (plan.k or 0)
    return _records_bytes(batch, min(plan.total, plan.rows * records_per_query))


def _records_bytes(batch: CheckedBatch, pairs: int) -> int:
    """Return the stored size of so many pairs, each with the node map of a source of mean size."""
    nodes = round(pairs * len(batch.sources.nodes.attribute_set) / len(batch.sources))
    return stored_size(pairs, nodes, is_wide=has_wide_maps(batch))


def _search_bytes(
    source: GraphSize, target: GraphSize, method: str, options: Any, is_sparse: bool
) -> tuple[int, int]:
    """Return what the search of a pair needs beside its graphs, and what a long proof may add."""
    nodes = max(source.nodes, target.nodes)
    variables = source.nodes * target.nodes + 2 * source.edges * target.edges
    tables = _dense_peak_bytes(source, target)
    if method == "auto":
        proof = 0
        if nodes < _MAX_PROOF_NODES:
            proof = min(_PROOF_BYTES_PER_VARIABLE * variables, _MAX_PROOF_BYTES)
        usual_proof = min(proof, _USUAL_PROOF_BYTES)
        elements = source.nodes + source.edges + target.nodes + target.edges
        needed = usual_proof + _AUTO_BYTES_PER_ELEMENT * elements
        if not is_sparse:
            needed += tables
        waiting = min(_WAITING_BYTES_PER_VARIABLE * variables, _MAX_WAITING_BYTES) if proof else 0
        return needed, min(proof + waiting, _MAX_PROOF_BYTES) - usual_proof
    if method == "blp":
        return tables + _BLP_BASE_BYTES + _BLP_BYTES_PER_VARIABLE * variables, 0
    if hasattr(options, "memory_mb"):
        if hasattr(options, "width"):
            tree_nodes = options.width * nodes**2
        else:
            tree_nodes = math.factorial(min(nodes + 2, _MAX_FACTORIAL))
        return tables + min(options.memory_mb * MIB, _BYTES_PER_TREE_NODE * tree_nodes), 0
    return tables, 0


def _dense_peak_bytes(source: GraphSize, target: GraphSize) -> int:
    """Return the peak memory of the dense back end's tables, with those that a method adds."""
    nodes = max(source.nodes, target.nodes)
    tables = dense_table_bytes(nodes, source.edge_labels * target.edge_labels)
    return tables + _METHOD_BYTES_PER_NODE_PAIR * nodes**2


def _reading_bytes(elements: int, request_bytes: int) -> int:
    """Return the memory that parsing and checking a request takes."""
    return (
        _READING_BASE_BYTES
        + _READING_BYTES_PER_ELEMENT * elements
        + _READING_BYTES_PER_REQUEST_BYTE * request_bytes
    )

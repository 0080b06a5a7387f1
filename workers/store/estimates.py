"""What a job will take of a worker's memory and of the broker's, from the sizes of its graphs alone.

`python -m benchmarks.faults estimates` holds these against real jobs. They become the job's fields:
`memory`, without which it cannot run; `more_memory`, which a long proof may add; for a batch `thread_memory`,
for each thread past the first; and `growth`, in the broker.
"""

import math
from typing import Any, NamedTuple

from solvers.batches.batch import CheckedBatch
from solvers.batches.records import stored_size
from solvers.requests.checking import CheckedRequest
from workers.store.jobs import Fields

MIB = 2**20
_PROOF_NODES = 20_000  # `auto` builds no relaxation for more
_USUAL_PROOF_BYTES, _MAX_PROOF_BYTES = 200 * MIB, 700 * MIB
_LISTED_PAIR_BYTES = 250  # while the request is read
_USUAL_FINDS = 200  # for each query


class GraphSize(NamedTuple):
    nodes: int
    edges: int
    edge_labels: int

    @classmethod
    def of(cls, labelled: Any) -> "Size":
        return cls(len(labelled.graph.ids), len(labelled.graph.ends), len(labelled.edges.examples))

    @classmethod
    def of_largest(cls, side: Any) -> "Size":
        """By each measure, of a batch's sources or targets."""
        nodes, edges = max(len(g.ids) for g in side.largest), max(len(g.ends) for g in side.largest)
        return cls(nodes, edges, min(edges, len(side.edges.labels.examples)))


def is_slow_to_read(checked: CheckedRequest) -> bool:
    """Whether reading its graphs takes seconds, which the time limit then treats apart."""
    graphs = checked.source, checked.target
    return any(len(graph.ids) > 20_000 or len(graph.ends) > 200_000 for graph in graphs)


def pair_needs(checked: CheckedRequest, request_bytes: int) -> Fields:
    source, target = GraphSize.of(checked.labelled_source), GraphSize.of(checked.labelled_target)
    nodes, edges = source.nodes + target.nodes, source.edges + target.edges
    is_sparse = checked.method.is_sparse_for(checked.source, checked.target)
    search, more = search_bytes(source, target, checked.method.name, checked.options, is_sparse)
    # A path names each element at most once, and the latest events hold a map each.
    growth = request_bytes + 80 * (nodes + edges) + min(32 * (150 + 16 * nodes), 32 * MIB)
    return {
        "memory": _reading_bytes(nodes + edges, request_bytes) + search,
        "more_memory": more,
        "growth": growth,
    }


def batch_needs(batch: CheckedBatch, request_bytes: int) -> Fields:
    """Its memory is that of each worker on it."""
    sides = (batch.sources, batch.targets) if batch.request.targets is not None else (batch.sources,)
    listed = [side for side in sides if not side.graphs.is_kept]
    reading = _reading_bytes(sum(len(s.nodes.sort) + len(s.edges.sort) for s in listed), request_bytes)
    source, target = GraphSize.of_largest(batch.sources), GraphSize.of_largest(batch.targets)
    is_sparse = any(batch.method.is_sparse_for(graph, graph) for side in sides for graph in side.largest)
    search, more = search_bytes(source, target, batch.method.name, batch.options, is_sparse)
    if batch.pairs is not None:
        reading += _LISTED_PAIR_BYTES * len(batch.pairs)
        nodes = int(batch.sources.graphs.pack.sizes[0][batch.pairs[:, 0]].sum(dtype="i8"))
        growth = stored_size(len(batch.pairs), nodes) + batch.pairs.nbytes
    else:
        # Every pair may keep a node map, even in a search. Among a collection's, few do as a rule.
        plan = batch.plan
        usual = plan.rows * (1 + _USUAL_FINDS + 4 * (plan.k or 0))
        growth = _records_bytes(batch, min(plan.total, usual) if is_open_ended(batch) else plan.total)
    kept = (side for side in sides if side.graphs.is_kept)
    reading += sum(collection_bytes(len(s), len(s.nodes.label) + len(s.edges.label)) for s in kept)
    return {"memory": reading + search, "more_memory": more, "thread_memory": search, "growth": growth}


def is_open_ended(batch: CheckedBatch) -> bool:
    """Whether it is a search with a collection, whose worst case is too far from the usual to plan by."""
    return batch.plan.is_search and (batch.sources.graphs.is_kept or batch.targets.graphs.is_kept)


def least_result_bytes(batch: CheckedBatch) -> int:
    """Of a search. Each query leaves a record, even if it finds nothing."""
    plan = batch.plan
    sure = (plan.k or 0) if plan.threshold is None else 0
    return stored_size(plan.rows, 0) + _records_bytes(batch, min(plan.rows * sure, plan.total))


def collection_bytes(graphs: int, sorts: int) -> int:
    """What each worker works out from it. The mapped files are shared, and the system can take them back."""
    return 64 * graphs + 600 * sorts


def _records_bytes(batch: CheckedBatch, pairs: int) -> int:
    return stored_size(pairs, round(pairs * len(batch.sources.nodes.sort) / len(batch.sources)))


def search_bytes(
    source: GraphSize, target: GraphSize, method: str, options: Any, is_sparse: bool
) -> tuple[int, int]:
    """What the search of a pair needs beside its graphs, and what it may add. `options` are the method's."""
    nodes = max(source.nodes, target.nodes)
    variables = source.nodes * target.nodes + 2 * source.edges * target.edges
    tables = 80 * nodes**2 + 32 * source.edge_labels * target.edge_labels
    if method == "auto":
        proof = min(400 * variables, _MAX_PROOF_BYTES) if nodes < _PROOF_NODES else 0
        usual = min(proof, _USUAL_PROOF_BYTES)
        lists = 900 * (source.nodes + source.edges + target.nodes + target.edges)
        return usual + lists + (0 if is_sparse else tables), proof - usual
    if method == "blp":
        return tables + 64 * MIB + 4000 * variables, 0
    if hasattr(options, "memory_mb"):
        paths = options.width * nodes**2 if hasattr(options, "width") else math.factorial(min(nodes + 2, 20))
        return tables + min(options.memory_mb * MIB, 64 * paths), 0
    return tables, 0


def _reading_bytes(elements: int, request_bytes: int) -> int:
    return 32 * MIB + 600 * elements + 6 * request_bytes

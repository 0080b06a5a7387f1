"""What a job will take of a worker's memory and of the broker's, from the sizes of its graphs alone.

`python -m benchmarks.faults estimates` holds these against real jobs.
"""

import math
from typing import Any, NamedTuple

from solvers.doors.batches import Batch, stored_size
from solvers.doors.requests import CheckedRequest
from workers.store import Fields

MIB = 2**20
# Above this many nodes `auto` keeps no table of all pairs.
_DENSE_NODES = 1000
_PROOF_NODES = 20_000
_PROOF_BYTES = 700 * MIB


class Size(NamedTuple):
    nodes: int
    edges: int
    edge_labels: int

    @classmethod
    def of(cls, *sides: Any) -> "Size":
        """Of the largest of these labelled graphs, by each measure."""
        measures = ((len(side.graph.ids), len(side.graph.ends), len(side.edges.examples)) for side in sides)
        return cls(*map(max, zip(*measures, strict=True)))


def pair_needs(checked: CheckedRequest, request_bytes: int) -> Fields:
    """The fields `memory` and `growth` of a job."""
    source, target = Size.of(checked.labelled_source), Size.of(checked.labelled_target)
    nodes, edges = source.nodes + target.nodes, source.edges + target.edges
    search = search_bytes(source, target, checked.method.name, checked.options)
    # A path names each element at most once, and the latest events hold a map each.
    result, events = request_bytes + 80 * (nodes + edges), min(32 * (150 + 16 * nodes), 32 * MIB)
    return {"memory": _reading_bytes(nodes + edges, request_bytes) + search, "growth": result + events}


def batch_needs(batch: Batch, request_bytes: int) -> Fields:
    """The same for a batch, whose `memory` is that of each worker on it."""
    sides = batch.sources + batch.targets if batch.request.targets else batch.sources
    elements = sum(len(side.graph.ids) + len(side.graph.ends) for side in sides)
    search = search_bytes(Size.of(*batch.sources), Size.of(*batch.targets), batch.method.name, batch.options)
    # Every pair may keep a node map, even in a search.
    pairs, mean_nodes = (
        batch.plan.total,
        sum(len(side.graph.ids) for side in batch.sources) / len(batch.sources),
    )
    growth = stored_size(pairs, round(pairs * mean_nodes))
    return {"memory": _reading_bytes(elements, request_bytes) + search, "growth": growth}


def search_bytes(source: Size, target: Size, method: str, options: Any) -> int:
    """Beside the graphs as they were read. `options` are the method's own, with their defaults."""
    nodes = max(source.nodes, target.nodes)
    variables = source.nodes * target.nodes + 2 * source.edges * target.edges
    tables = 48 * nodes**2 + 32 * source.edge_labels * target.edge_labels
    if method == "auto":
        proof = min(400 * variables, _PROOF_BYTES) if nodes < _PROOF_NODES else 0
        return (
            proof
            + (tables if nodes <= _DENSE_NODES else 0)
            + 700 * (source.nodes + source.edges + target.nodes + target.edges)
        )
    if method == "blp":
        return tables + 64 * MIB + 4000 * variables
    if hasattr(options, "memory_mb"):
        paths = options.width * nodes**2 if hasattr(options, "width") else math.factorial(min(nodes + 2, 20))
        return tables + min(options.memory_mb * MIB, 64 * paths)
    return tables


def _reading_bytes(elements: int, request_bytes: int) -> int:
    return 16 * MIB + 600 * elements + 4 * request_bytes

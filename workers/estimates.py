"""What a job will take of a worker's memory and of the broker's, from the sizes of its graphs alone.

`python -m benchmarks.faults estimates` holds these against real jobs.
"""

import math
from typing import Any, NamedTuple

from solvers.doors.batches import Batch, stored_size
from solvers.doors.requests import Graph
from workers.store import Fields

MIB = 2**20
# Above this many nodes `auto` keeps no table of all pairs.
_DENSE_NODES = 1000
_PROOF_NODES = 20_000
_PROOF_BYTES = 700 * MIB


class Size(NamedTuple):
    nodes: int
    edges: int

    @classmethod
    def of(cls, *graphs: Graph) -> "Size":
        """Of the largest, by each measure."""
        return cls(max(len(graph.ids) for graph in graphs), max(len(graph.ends) for graph in graphs))


def pair_needs(source: Graph, target: Graph, method: str, options: Any, request_bytes: int) -> Fields:
    """The fields `memory` and `growth` of a job."""
    sizes = Size.of(source), Size.of(target)
    memory = _reading_bytes(sum(map(sum, sizes)), request_bytes) + search_bytes(*sizes, method, options)
    # A path names each element at most once, and the latest events hold a map each.
    result = request_bytes + 80 * sum(map(sum, sizes))
    events = min(32 * (150 + 16 * (sizes[0].nodes + sizes[1].nodes)), 32 * MIB)
    return {"memory": memory, "growth": result + events}


def batch_needs(batch: Batch, request_bytes: int) -> Fields:
    """The same for a batch, whose `memory` is that of each worker on it."""
    sources, targets = ([side.graph for side in sides] for sides in (batch.sources, batch.targets))
    graphs = sources + targets if batch.request.targets else sources
    elements = sum(len(graph.ids) + len(graph.ends) for graph in graphs)
    search = search_bytes(Size.of(*sources), Size.of(*targets), batch.method.name, batch.options)
    # Every pair may keep a node map, even in a search.
    pairs, mean_nodes = batch.plan.total, sum(len(graph.ids) for graph in sources) / len(sources)
    growth = stored_size(pairs, round(pairs * mean_nodes))
    return {"memory": _reading_bytes(elements, request_bytes) + search, "growth": growth}


def search_bytes(source: Size, target: Size, method: str, options: Any) -> int:
    """Beside the graphs as they were read. `options` are the method's own, with their defaults."""
    nodes = max(source.nodes, target.nodes)
    variables = source.nodes * target.nodes + 2 * source.edges * target.edges
    tables = 48 * nodes**2
    if method == "auto":
        proof = min(400 * variables, _PROOF_BYTES) if nodes < _PROOF_NODES else 0
        return proof + (tables if nodes <= _DENSE_NODES else 0) + 700 * (sum(source) + sum(target))
    if method == "blp":
        return tables + 64 * MIB + 4000 * variables
    if hasattr(options, "memory_mb"):
        paths = options.width * nodes**2 if hasattr(options, "width") else math.factorial(min(nodes + 2, 20))
        return tables + min(options.memory_mb * MIB, 64 * paths)
    return tables


def _reading_bytes(elements: int, request_bytes: int) -> int:
    return 16 * MIB + 600 * elements + 4 * request_bytes

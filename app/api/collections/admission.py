"""Checks and packs graphs before they join a collection."""

from contextlib import closing
from functools import partial
from typing import Any

from app.api.collections.schemas import MoreGraphs, NewCollection
from app.api.json_parsing import check_file_strings, parse_document
from app.settings import Settings
from solvers.graphs.formats.expansion import request_budget
from solvers.graphs.graph import Graph
from solvers.graphs.loading.packing import pack_graphs
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.pack import Pack
from solvers.graphs.packed.storage import from_bytes, to_bytes
from solvers.runtime.cores import usable_cores
from solvers.runtime.process_pool import ProcessPool
from solvers.schema import validate
from workers.store.collections import CollectionPart, PastLimit

# Reading this many molecules takes twice as long as starting the processes that could share the work.
_MIN_TEXTS_FOR_PROCESSES = 5000
_MAX_PROCESSES = 8  # Each takes about 120 MB.
# Larger tasks need fewer messages, and smaller ones spread more evenly over the processes.
_GRAPHS_PER_TASK = 500
# What a packed graph takes, apart from its ids and attributes.
_BYTES_PER_NODE = 4
_BYTES_PER_EDGE = 12


def admit_collection(body: bytes, settings: Settings) -> tuple[str | None, CollectionPart]:
    """Check the body of `POST /collections`, and return the collection's name and its packed graphs."""
    request = validate(NewCollection, parse_document(body, settings))
    return request.name, _pack_part(request.graphs, settings)


def admit_graphs(body: bytes, settings: Settings) -> CollectionPart:
    """Check the body of `POST /collections/{id}/graphs`, and return its packed graphs."""
    return _pack_part(validate(MoreGraphs, parse_document(body, settings)).graphs, settings)


@request_budget()
def _pack_part(graphs: list[Any], settings: Settings) -> CollectionPart:
    """Pack the graphs as one part of a collection, in several processes if many are the texts of files.

    Node-link JSON gains nothing from processes: it takes as long to send to one as to read.
    """
    if len(graphs) > settings.max_collection_graphs:
        raise PastLimit("graphs", len(graphs))
    processes = min(usable_cores(), settings.threads, _MAX_PROCESSES)
    texts = sum(isinstance(graph, dict) and "format" in graph for graph in graphs)
    if processes > 1 and texts >= _MIN_TEXTS_FOR_PROCESSES:
        return CollectionPart.of(_pack_in_processes(graphs, settings, processes))
    return CollectionPart.of(_pack(graphs, settings))


def _pack_in_processes(graphs: list[Any], settings: Settings, processes: int) -> Pack:
    """Return what `_pack` would, and raise the same errors, with the work shared among child processes."""
    whole = GrowingPack()
    starts = range(0, len(graphs), _GRAPHS_PER_TASK)
    tasks = [graphs[start : start + _GRAPHS_PER_TASK] for start in starts]
    with closing(ProcessPool(processes)) as children:
        answers = children.map(partial(_pack_as_bytes, settings), tasks)
        for start, task, saved in zip(starts, tasks, answers, strict=True):
            part = from_bytes(saved, "graphs") if saved else None
            if start and (part is None or part.directed != whole.pack.directed):
                # This raises the error for a mix of directed and undirected graphs, if there is one.
                _pack(graphs[start - 1 : start + 1], settings, start - 1)
            # A child reports no cause, so its graphs are packed here, which raises any error.
            whole.append(part or _pack(task, settings, start))
            _check_size(whole.pack.nbytes, settings)
    return whole.pack


@request_budget(reserve_bytes=0)
def _pack_as_bytes(settings: Settings, graphs: list[Any]) -> bytes:
    """Pack graphs in a child. It fails on those that expand, which leaves them to the parent's one budget."""
    return to_bytes(_pack(graphs, settings))


def _pack(graphs: list[Any], settings: Settings, first: int = 0) -> Pack:
    """Parse, check and pack the graphs in this process. Errors number the graphs from `first`."""
    size = 0

    def inspect(given: Any, graph: Graph) -> None:
        nonlocal size
        check_file_strings(given, graph, settings)
        size += _BYTES_PER_NODE * len(graph.ids) + _BYTES_PER_EDGE * len(graph.ends)
        _check_size(size, settings)

    return pack_graphs(graphs, "graphs", settings.limits, inspect, first)


def _check_size(size: int, settings: Settings) -> None:
    """Raise `PastLimit` if `size` bytes are more than a collection may take.

    This runs while packing, since a short text may stand for a large graph. The store makes the final check.
    """
    if size > settings.max_collection_bytes:
        raise PastLimit("bytes", size)

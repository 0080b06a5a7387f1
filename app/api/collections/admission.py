"""The checks that graphs pass before they join a collection."""

from contextlib import closing
from functools import partial
from typing import Any

from app.api.collections.schemas import MoreGraphs, NewCollection
from app.api.json_parsing import check_file_strings, parse_document
from app.settings import Settings
from solvers.graphs.graph import Graph
from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.pack import Pack
from solvers.graphs.packed.packing import pack_graphs
from solvers.graphs.packed.storage import from_bytes, to_bytes
from solvers.runtime.children import Children
from solvers.runtime.cores import usable_cores
from solvers.schema import validate
from workers.store.collections import Part, PastLimit

# Reading so many molecules takes as long as starting the processes that could share them, twice over.
_MIN_TEXTS_FOR_PROCESSES = 5000
_MAX_PROCESSES = 8  # of about 120 MB each
_GRAPHS_PER_TASK = 500
_BYTES_PER_NODE, _BYTES_PER_EDGE = 4, 12  # in a pack


def admit_collection(body: bytes, settings: Settings) -> tuple[str | None, Part]:
    request = validate(NewCollection, parse_document(body, settings))
    return request.name, _pack_part(request.graphs, settings)


def admit_graphs(body: bytes, settings: Settings) -> Part:
    return _pack_part(validate(MoreGraphs, parse_document(body, settings)).graphs, settings)


def _pack_part(graphs: list[Any], settings: Settings) -> Part:
    """Node-link JSON takes as long to hand to another process as to read, but a file's text does not."""
    if len(graphs) > settings.max_collection_graphs:
        raise PastLimit("graphs", len(graphs))
    processes = min(usable_cores(), settings.threads, _MAX_PROCESSES)
    texts = sum(isinstance(graph, dict) and "format" in graph for graph in graphs)
    if processes > 1 and texts >= _MIN_TEXTS_FOR_PROCESSES:
        return Part.of(_pack_in_processes(graphs, settings, processes))
    return Part.of(_pack(graphs, settings))


def _pack_in_processes(graphs: list[Any], settings: Settings, processes: int) -> Pack:
    starts, whole = range(0, len(graphs), _GRAPHS_PER_TASK), GrowingPack()
    runs = [graphs[start : start + _GRAPHS_PER_TASK] for start in starts]
    with closing(Children(processes)) as children:
        answers = children.map(partial(_pack_as_bytes, settings), runs)
        for start, run, saved in zip(starts, runs, answers, strict=True):
            part = from_bytes(saved, "graphs") if saved else None
            if part is None or (start and part.directed != whole.pack.directed):
                # Names the fault. The graph before the run is there for its direction.
                first = max(start - 1, 0)
                _pack(graphs[first : start + len(run)], settings, first)
            whole.append(part or _pack(run, settings, start))
            _check_size(whole.pack.nbytes, settings)
    return whole.pack


def _pack_as_bytes(settings: Settings, graphs: list[Any]) -> bytes:
    return to_bytes(_pack(graphs, settings))


def _pack(graphs: list[Any], settings: Settings, first: int = 0) -> Pack:
    size = 0

    def inspect(given: Any, graph: Graph) -> None:
        nonlocal size
        check_file_strings(given, graph, settings)
        size += _BYTES_PER_NODE * len(graph.ids) + _BYTES_PER_EDGE * len(graph.ends)
        _check_size(size, settings)

    return pack_graphs(graphs, "graphs", settings.limits, inspect, first)


def _check_size(size: int, settings: Settings) -> None:
    """On the way, as a short text may stand for a large graph. The store has the last word."""
    if size > settings.max_collection_bytes:
        raise PastLimit("bytes", size)

"""Graph edit distance as a plain library. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.collection.library import distance_matrix, nearest_neighbors
    from solvers.errors import InputError
    from solvers.formats import read_graph, read_graphs
    from solvers.networkx_compat import graph_edit_distance
    from solvers.pair import solve
    from solvers.result import Result

__all__ = [
    "InputError",
    "Result",
    "distance_matrix",
    "graph_edit_distance",
    "nearest_neighbors",
    "read_graph",
    "read_graphs",
    "solve",
]

# Loaded on first use, so that the API and `--help` never import the compiler.
_MODULES = {
    "InputError": "errors",
    "Result": "result",
    "distance_matrix": "collection.library",
    "nearest_neighbors": "collection.library",
    "graph_edit_distance": "networkx_compat",
    "read_graph": "formats",
    "read_graphs": "formats",
    "solve": "pair",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"solvers.{_MODULES[name]}"), name)
    return globals()[name]

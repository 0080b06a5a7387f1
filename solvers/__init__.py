"""Holds the solver.

The names in `__all__` were first released under this package, and keep working. New code uses `anyged`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solvers.errors import InputError
    from solvers.graphs.formats import read_graph, read_graphs
    from solvers.library.batches import distance_matrix, nearest_neighbors
    from solvers.library.networkx_compat.functions import graph_edit_distance
    from solvers.library.solve import solve
    from solvers.search.result import Result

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
    "Result": "search.result",
    "distance_matrix": "library.batches",
    "nearest_neighbors": "library.batches",
    "graph_edit_distance": "library.networkx_compat.functions",
    "read_graph": "graphs.formats",
    "read_graphs": "graphs.formats",
    "solve": "library.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'solvers' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"solvers.{_MODULES[name]}"), name)
    return globals()[name]

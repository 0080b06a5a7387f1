"""Computes graph edit distance, with proved bounds.

`solve` compares two graphs. `distance_matrix`, `nearest_neighbors` and `paired_distances` compare many, and
`Client` has a running service do either. Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from anyged.client import Client, ServiceError
    from anyged.version import __version__
    from solvers.batches.neighbor import Neighbor
    from solvers.batches.results import DistanceMatrix, Neighbors, PairedDistances
    from solvers.errors import InputError
    from solvers.graphs.formats import read_graph, read_graphs
    from solvers.library.batches import distance_matrix, nearest_neighbors, paired_distances
    from solvers.library.collection import Collection
    from solvers.library.networkx_compat.functions import (
        graph_edit_distance,
        optimal_edit_paths,
        optimize_edit_paths,
        optimize_graph_edit_distance,
    )
    from solvers.library.solve import solve
    from solvers.model.edits import Edit
    from solvers.search.result import Result

__all__ = [
    "Client",
    "Collection",
    "DistanceMatrix",
    "Edit",
    "InputError",
    "Neighbor",
    "Neighbors",
    "PairedDistances",
    "Result",
    "ServiceError",
    "__version__",
    "distance_matrix",
    "graph_edit_distance",
    "nearest_neighbors",
    "optimal_edit_paths",
    "optimize_edit_paths",
    "optimize_graph_edit_distance",
    "paired_distances",
    "read_graph",
    "read_graphs",
    "solve",
]

# Each name is loaded on first use, which keeps `import anyged` instant.
_MODULES = {
    "Client": "anyged.client",
    "Collection": "solvers.library.collection",
    "DistanceMatrix": "solvers.batches.results",
    "Edit": "solvers.model.edits",
    "InputError": "solvers.errors",
    "Neighbor": "solvers.batches.neighbor",
    "Neighbors": "solvers.batches.results",
    "PairedDistances": "solvers.batches.results",
    "Result": "solvers.search.result",
    "ServiceError": "anyged.client",
    "__version__": "anyged.version",
    "distance_matrix": "solvers.library.batches",
    "graph_edit_distance": "solvers.library.networkx_compat.functions",
    "nearest_neighbors": "solvers.library.batches",
    "optimal_edit_paths": "solvers.library.networkx_compat.functions",
    "optimize_edit_paths": "solvers.library.networkx_compat.functions",
    "optimize_graph_edit_distance": "solvers.library.networkx_compat.functions",
    "paired_distances": "solvers.library.batches",
    "read_graph": "solvers.graphs.formats",
    "read_graphs": "solvers.graphs.formats",
    "solve": "solvers.library.solve",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'anyged' has no attribute {name!r}")
        globals()[name] = getattr(import_module(_MODULES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__

"""Keeps disjoint sets as a forest in one array, `parent`, in which a root is its own parent.

To join two sets, make the root of one the parent of the root of the other.
"""

from solvers.kernels.arrays import Ints, signed
from solvers.kernels.jit import inner


@inner(inline=True)
def find_root(parent: Ints, element: int) -> int:
    """Return the root of the element's set, and halve the path to it for later calls."""
    while parent[element] != element:
        parent[element] = parent[parent[element]]
        element = parent[element]
    return signed(element)

"""Tells, without importing RDKit, whether a graph may be a molecule."""

from importlib.util import find_spec

from solvers.graphs.graph import Graph

# The first of each is the readers' own. The others are those of the GREYC and IAM data sets.
ELEMENT_NAMES, ORDER_NAMES = ("element", "symbol", "chem"), ("order", "valence")


def may_be_molecule(graph: Graph) -> bool:
    """Return whether the graph's first node has an element, and RDKit is there to look further."""
    has_element = bool(graph.ids) and any(name in graph.node_attributes[0] for name in ELEMENT_NAMES)
    return has_element and find_spec("rdkit") is not None

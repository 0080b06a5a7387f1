"""Sets aside the attributes that Gephi and Cytoscape add to a graph, in whichever format they write it."""

from solvers.graphs.formats.builder import BOOKKEEPING, DRAWING, FORCED_LABEL, GraphBuilder

_GEPHI_DRAWING = ("r", "g", "b", "x", "y", "z", "size", "color")
_CYTOSCAPE_SESSION = ("SUID", "selected")


def set_aside_gephi_additions(builder: GraphBuilder) -> None:
    """Set aside Gephi's layout, labels that only repeat the ids, and weights that are all 1."""
    for kind in ("node", "edge"):
        builder.set_aside(kind, _GEPHI_DRAWING, DRAWING)
    if builder.repeats_ids("label"):
        builder.set_aside("node", ["label"], FORCED_LABEL)
    set_aside_unit_weights(builder)


def set_aside_unit_weights(builder: GraphBuilder) -> None:
    """Set aside the weight if it is 1 on every edge."""
    if all(values.get("weight") == 1 for _, _, values in builder.edges):
        builder.set_aside(
            "edge", ["weight"], "it is 1 on every edge, which its writer puts where there is none"
        )


def set_aside_cytoscape_additions(builder: GraphBuilder) -> None:
    """Set aside Cytoscape's session data, and the names of edges, which it makes from their ends."""
    builder.set_aside("node", _CYTOSCAPE_SESSION, BOOKKEEPING)
    builder.note_names("name", "shared name", "shared_name")
    builder.set_aside("edge", (*_CYTOSCAPE_SESSION, "name", "shared name", "shared_name"), BOOKKEEPING)

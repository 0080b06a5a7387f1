"""What Gephi and Cytoscape add to a graph, in whichever format they write it."""

from solvers.graphs.formats.builder import BOOKKEEPING, DRAWING, FORCED_LABEL, GraphBuilder

_GEPHI_DRAWING = ("r", "g", "b", "x", "y", "z", "size", "color")
_CYTOSCAPE_SESSION = ("SUID", "selected")


def set_aside_gephi_additions(builder: GraphBuilder) -> None:
    for kind in ("node", "edge"):
        builder.set_aside(kind, _GEPHI_DRAWING, DRAWING)
    if builder.repeats_ids("label"):
        builder.set_aside("node", ["label"], FORCED_LABEL)
    set_aside_unit_weights(builder)


def set_aside_unit_weights(builder: GraphBuilder) -> None:
    if all(values.get("weight") == 1 for _, _, values in builder.edges):
        builder.set_aside(
            "edge", ["weight"], "it is 1 on every edge, which its writer puts where there is none"
        )


def set_aside_cytoscape_additions(builder: GraphBuilder) -> None:
    """It names each edge after its ends."""
    builder.set_aside("node", _CYTOSCAPE_SESSION, BOOKKEEPING)
    builder.set_aside("edge", (*_CYTOSCAPE_SESSION, "name", "shared name", "shared_name"), BOOKKEEPING)

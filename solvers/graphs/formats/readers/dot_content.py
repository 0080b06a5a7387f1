"""Separates the attributes that say what a DOT graph is from those that only say how it is drawn."""

import re
from functools import cache

from solvers.graphs.formats.builder import DRAWING, GraphBuilder
from solvers.graphs.formats.common.text_values import typed_value

_GEOMETRY = {"pos", "width", "height", "rects", "vertices", "lp", "xlp", "head_lp", "tail_lp"}
_COORDINATES = re.compile(r"[-+.,; !\\\nes\d]*")
_PORTS = ("tailport", "headport")
# LLVM shades each block by how often it expects it to run.
_LLVM_NAMES = ("CFG for ", "Call graph")
_LLVM_STYLING = ("color", "fillcolor", "style", "fontname", "penwidth")


def clean_attributes(builder: GraphBuilder) -> None:
    """Drop invisible edges, give the values their types, and set aside the attributes of the drawing."""
    visible = [(a, b, values) for a, b, values in builder.edges if "invis" not in values.get("style", "")]
    if len(visible) < len(builder.edges):
        builder.edges = visible
        builder.warn("Invisible edges were left out, as aids to the layout. To keep one, remove its style.")
    for kind in ("node", "edge"):
        names = builder.names(kind)
        drawing = [name for name in names if name.endswith("draw_") or _is_geometry(name, builder, kind)]
        if (builder.name or "").startswith(_LLVM_NAMES):
            drawing += _LLVM_STYLING
        if names:
            _give_types(builder, kind)
        builder.set_aside(kind, drawing, DRAWING)
        builder.set_aside(kind, names.intersection(_PORTS), "a port says where on a node an edge is drawn")


def _is_geometry(name: str, builder: GraphBuilder, kind: str) -> bool:
    """Return whether the attribute holds Graphviz's layout.

    The name is not enough: `pos` may be a part of speech, and an edge's `width`, which Graphviz never sets,
    may be that of a road.
    """
    if name not in _GEOMETRY or (kind == "edge" and name in ("width", "height")):
        return False
    return all(_COORDINATES.fullmatch(values.get(name, "")) for values in builder.attributes(kind))


def _give_types(builder: GraphBuilder, kind: str) -> None:
    """Give the values their types, and remove unset attributes and the keys of edges.

    Graphviz writes an unset attribute as empty or as \\N, and a key only identifies its edge.
    """
    typed = cache(typed_value)
    for values in builder.attributes(kind):
        if kind == "edge":
            values.pop("key", None)
        for name, value in list(values.items()):
            if value in ("", "\\N"):
                del values[name]
            else:
                values[name] = typed(value)

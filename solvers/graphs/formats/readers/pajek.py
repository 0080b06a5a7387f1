"""Reads Pajek's networks. NetworkX's reader loses unlisted vertices, and most kinds of section."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solvers.graphs.formats.builder import (
    DRAWING,
    FORCED_LABEL,
    Attributes,
    GraphBuilder,
    Malformed,
    NodeLink,
)
from solvers.graphs.formats.common.text_values import typed_id, typed_value
from solvers.graphs.formats.expansion import ExpansionBudget

Line = tuple[int, list[str]]  # its number and its words

_WORD = re.compile(r'"((?:[^"\\]|\\.)*+)"|(\S+)')
# Spans of time such as `[1-3,7-*]`, or else a quoted text, which is kept whatever it holds.
_TIME_SPANS = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|(?<![^\s"])\[[-\d,*. \t]++\](?!\S)')
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
# Pajek's parameters for drawing vertices and edges.
_DRAWING = (
    *(
        "x",
        "y",
        "z",
        "shape",
        "x_fact",
        "y_fact",
        "s_size",
        "ic",
        "bc",
        "bw",
        "lc",
        "la",
        "lr",
        "lphi",
        "fos",
    ),
    *("font", "phi", "r", "q", "w", "c", "p", "s", "a", "ap", "lp", "h1", "h2", "a1", "a2", "k1", "k2"),
)
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


class _Section(NamedTuple):
    """Holds a line that starts with *, such as `*Vertices 3`, and the lines below it."""

    line: int
    name: str
    arguments: list[str]
    lines: list[Line]


def read(text: str) -> Iterator[NodeLink]:
    """Yield each network in the file.

    A project file holds several, and also partitions and vectors, which have *Vertices lines too and are left
    out.
    """
    networks: list[list[_Section]] = []
    title, is_network = None, True
    titles: list[str | None] = []
    others = set()
    timeless = _TIME_SPANS.sub(r"\1", text) if "[" in text else text
    for section in _sections(timeless):
        if section.name == "*network":
            title, is_network = " ".join(section.arguments), True
        elif section.name == "*vertices" and is_network:
            networks.append([section])
            titles.append(title)
        elif section.name in _EDGE_SECTIONS and networks:
            networks[-1].append(section)
        elif section.name != "*vertices":
            is_network = False
            others.add(section.name[:20])
    if not networks:
        raise Malformed("a Pajek file needs a line such as '*Vertices 3' above its edges")
    budget = ExpansionBudget(len(text))
    for title, (vertices, *sections) in zip(titles, networks, strict=True):
        builder = GraphBuilder(name=title)
        if len(timeless) < len(text):
            builder.warn("Times were left out: all that ever exists is read.")
        if others:
            builder.warn(f"These sections were left out: {', '.join(sorted(others)[:10])}.")
        yield _graph(builder, vertices, sections, budget)


def _sections(text: str) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = [bare or quoted for quoted, bare in _WORD.findall(line)] if '"' in line else line.split()
        if words and words[0].startswith("*"):
            sections.append(_Section(number, words[0].lower(), words[1:], []))
        elif words and sections and not words[0].startswith("%"):
            sections[-1].lines.append((number, words))
    return sections


def _graph(
    builder: GraphBuilder, vertices: _Section, sections: list[_Section], budget: ExpansionBudget
) -> NodeLink:
    counts = [typed_id(word) for word in vertices.arguments[:2]]
    if not counts or not all(isinstance(count, int) and count >= 0 for count in counts):
        raise Malformed("*Vertices should be followed by their number", vertices.line)
    count = int(counts[0])
    # A two-mode (bipartite) network also says how many vertices are in its first mode.
    first_mode = int(counts[1]) if len(counts) > 1 else 0
    budget.charge_declared(count, vertices.line)
    listed = GraphBuilder()
    for number, (node, *words) in vertices.lines:
        listed.add_node(typed_id(node), _vertex(words), number)
    # Old releases of NetworkX count from 0.
    builder.nodes = {node: {} for node in (range(count) if 0 in listed.nodes else range(1, count + 1))}
    if not listed.nodes.keys() <= builder.nodes.keys():
        raise Malformed(f"the vertices below are not numbered 1 to {count}", vertices.line)
    builder.nodes |= listed.nodes
    # The sections that list edges decide the direction. If all are empty, the last one does.
    builder.directed = any("edges" not in section.name for section in sections[-1:])
    are_directed: list[bool] = []
    for section in sections:
        _add_edges(builder, section, first_mode)
        added = len(builder.edges) - len(are_directed)
        budget.charge_attributes(_relation(section), added)
        are_directed += ["edges" not in section.name] * added
    builder.settle_direction(are_directed)
    if sections and all(section.name == "*matrix" for section in sections):
        builder.make_undirected_if_symmetric()
        if first_mode:
            builder.directed = False
    _set_aside_writer_additions(builder)
    return builder.build()


def _vertex(words: list[str]) -> Attributes:
    """Return the attributes of a vertex: its label, then any coordinates, shape and named parameters."""
    attributes: Attributes = {"label": typed_value(words[0])} if words else {}
    rest = words[1:]
    for axis in "xyz":
        if rest and not isinstance(coordinate := typed_value(rest[0]), str):
            attributes[axis], rest = coordinate, rest[1:]
    if rest and rest[0].lower() in _SHAPES:
        attributes["shape"], rest = rest[0], rest[1:]
    return attributes | _named(rest)


def _named(words: list[str]) -> Attributes:
    """Read names and values in turn. A word that is left over becomes `note`."""
    named = {name: typed_value(value) for name, value in zip(words[::2], words[1::2], strict=False)}
    if "l" in named:
        named["label"] = named.pop("l")
    return named | ({"note": words[-1]} if len(words) % 2 else {})


def _relation(section: _Section) -> Attributes:
    """Return the attribute that a line such as `*Arcs :2 "likes"` gives to all edges below it."""
    return {"relation": section.arguments[-1]} if "".join(section.arguments).startswith(":") else {}


def _add_edges(builder: GraphBuilder, section: _Section, first_mode: int) -> None:
    """Add the edges of a section, which is a matrix, lists of neighbours, or one edge a line."""
    relation = _relation(section)
    for row, (number, words) in enumerate(section.lines, 1):
        if section.name == "*matrix":
            if len(words) != len(builder.nodes) - first_mode:
                raise Malformed(
                    f"a row of the matrix should have {len(builder.nodes) - first_mode} entries", number
                )
            for column, word in enumerate(words, first_mode + 1):
                if weight := typed_value(word):
                    builder.add_edge(row, column, relation | {"weight": weight}, number)
        elif section.name.endswith("list"):
            for word in words[1:]:
                builder.add_edge(typed_id(words[0]), typed_id(word), relation.copy(), number)
        elif len(words) < 2:
            raise Malformed("an edge needs two ends", number)
        else:
            attributes, rest = relation.copy(), words[2:]
            if rest and not isinstance(weight := typed_value(rest[0]), str):
                attributes["weight"], rest = weight, rest[1:]
            builder.add_edge(
                typed_id(words[0]),
                typed_id(words[1]),
                attributes | _named(rest) if rest else attributes,
                number,
            )


def _set_aside_writer_additions(builder: GraphBuilder) -> None:
    """Drop weights that are all 1, and set aside the drawing and labels that were made from the ids."""
    if all(values.get("weight", 1) == 1 for _, _, values in builder.edges):
        for _, _, values in builder.edges:
            values.pop("weight", None)
    builder.imply_unit_weights()
    for kind in ("node", "edge"):
        builder.set_aside(kind, _DRAWING, DRAWING)
    # NetworkX gives every vertex a label, a position and a shape.
    if all(
        values.get("x") == values.get("y") == 0 and "shape" in values for values in builder.nodes.values()
    ):
        if builder.name_nodes_by_label():
            builder.set_aside("node", ["label"], FORCED_LABEL)
    elif all(str(values.get("label")) in (str(node), f"v{node}") for node, values in builder.nodes.items()):
        builder.set_aside("node", ["label"], FORCED_LABEL)

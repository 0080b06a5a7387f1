"""Draws a small picture of one graph, for a list of a search's hits."""

import numpy as np

from solvers.graphs.graph import Graph
from solvers.graphs.packed.pack import Pack
from solvers.presentation.drawing import marks, stress
from solvers.presentation.drawing.atoms import may_be_molecule
from solvers.presentation.drawing.coordinates import are_spread, points_of
from solvers.presentation.drawing.panes import pane_group, pane_svg
from solvers.presentation.drawing.style import MUTED, Pane
from solvers.presentation.markup import tag
from solvers.presentation.thumbnail import THUMBNAIL_HEIGHT, THUMBNAIL_WIDTH, Thumbnail

# With more nodes and edges, a thumbnail is a blot, and slow to lay out.
_MAX_SIZE = 600
_NONE: Thumbnail = {"smiles": None, "svg": None}
_BOX = np.array([THUMBNAIL_WIDTH, THUMBNAIL_HEIGHT], np.float64)
_DOT_DIAMETER, _LINE_WIDTH = 4, 0.7
# The space around a molecule's atoms for their symbols, and the most that a small molecule is scaled by.
_SYMBOL_MARGIN, _MAX_MOLECULE_SCALE = np.array([24, 14]), 0.6


def thumbnails(pack: Pack, indices: list[int]) -> list[Thumbnail]:
    """Return the thumbnails of some graphs of a pack. One that is too large is not even unpacked."""
    nodes, edges = pack.sizes
    return [
        thumbnail(pack.graph(index, "target")) if nodes[index] + edges[index] <= _MAX_SIZE else _NONE
        for index in indices
    ]


def thumbnail(graph: Graph) -> Thumbnail:
    """Return a graph's picture unless it is empty or too large, and its SMILES if it is a molecule."""
    if not graph.ids or len(graph.ids) + len(graph.ends) > _MAX_SIZE:
        return _NONE
    return (may_be_molecule(graph) and _of_molecule(graph)) or {"smiles": None, "svg": pane_svg(_dots(graph))}


def _of_molecule(graph: Graph) -> Thumbnail | None:
    from solvers.presentation.drawing.chemistry import to_molecule, to_smiles
    from solvers.presentation.drawing.depiction import depict, formula, pixels_of, turn_to_fit

    molecule = to_molecule(graph)
    if molecule is None:
        return None
    depict(molecule)
    turn_to_fit([molecule], THUMBNAIL_WIDTH / THUMBNAIL_HEIGHT)
    points = pixels_of(molecule)
    size = _BOX * max(((np.ptp(points, axis=0) + 2 * _SYMBOL_MARGIN) / _BOX).max(), 1 / _MAX_MOLECULE_SCALE)
    drawn, _ = formula(molecule, complex(*_centred(points, size)[0]))
    return {"smiles": to_smiles(molecule), "svg": pane_svg(Pane(size[0], size[1], pane_group([drawn])))}


def _dots(graph: Graph) -> Pane:
    points = points_of(graph)
    if points is None or not are_spread(points):
        points = stress.pack(stress.lay_out(len(graph.ids), graph.ends), THUMBNAIL_WIDTH / THUMBNAIL_HEIGHT)
    extent = (np.ptp(points, axis=0) / (_BOX - 2 * _DOT_DIAMETER)).max()
    centres = [complex(x, y) for x, y in _centred(points / (extent or 1), _BOX).tolist()]
    # A line of no length with round ends is a dot.
    strokes = (graph.ends, _LINE_WIDTH), ([(node, node) for node in range(len(centres))], _DOT_DIAMETER)
    paths = [
        tag(
            "path",
            {
                "class": "sketch",
                "d": "".join(marks.straight(centres[a], centres[b]) for a, b in ends),
                "stroke": MUTED,
                "stroke-width": width,
            },
        )
        for ends, width in strokes
    ]
    return Pane(THUMBNAIL_WIDTH, THUMBNAIL_HEIGHT, pane_group(paths))


def _centred(points: stress.Points, size: stress.Points) -> stress.Points:
    return points - (points.min(axis=0) + points.max(axis=0) - size) / 2

"""Decides where a scene's nodes go, and which are large enough to hold their labels.

If all labels can be read at once, each node holds its own. Otherwise nodes are dots, and only those at edits
hold labels, so that a few edits stand out among many nodes.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.presentation.drawing import placement, stress
from solvers.presentation.drawing.excerpts import Scene
from solvers.presentation.drawing.labels import LabelTexts, wrapped
from solvers.presentation.drawing.marks import Spot, radii_for
from solvers.presentation.drawing.stress import Points
from solvers.presentation.drawing.style import PANE_HEIGHT, PANE_WIDTH
from solvers.presentation.overlay import SIDES, Element, Side

# Shrunk further, labels are under eight pixels high.
_MIN_LEGIBLE_SCALE = 0.62
# More labelled nodes hide the edits among them, even where they fit.
_MAX_LABELLED_NODES = 50
# Among dots, more labelled nodes would cover the graph.
MAX_LABELLED_AMONG_DOTS = 16
# The part of an edge that shows between two labelled nodes: enough for a badge and an arrowhead, or for text.
_BARE_EDGE, _LABELLED_EDGE = np.array([26.0, 26.0]), np.array([74.0, 46.0])
# The space that a node keeps free around it. Among dots, a labelled node keeps enough for its edit to show.
_NODE_GAP, _DOT_GAP, _GAP_AMONG_DOTS = 9, 1.5, 15
# A dot's radius is this part of the distance between evenly spread nodes, within bounds at which it is seen.
_DOT_SHARE, _MIN_DOT_RADIUS, _MAX_DOT_RADIUS = 0.05, 1.3, 3.5
# A state that under this share of the elements have is rare. Rare edits get larger dots, on a paler graph.
MAX_RARE_SHARE, _RARE_DOT_GROWTH = 0.25, 1.8


class Arrangement(NamedTuple):
    """Holds the nodes' spots in each pane by node number, and the size of both panes."""

    spots: dict[Side, dict[int, Spot]]
    labelled: set[int]  # the nodes that hold their labels
    is_crowded: bool  # whether the graphs are drawn with dots
    is_given: bool  # whether the nodes lie at their own coordinates
    width: float
    height: float


def arrange(
    scene: Scene, labels: LabelTexts, has_edge_labels: bool, frame: tuple[Points, Points] | None
) -> Arrangement:
    """Arrange a scene that has nodes. `frame` has the points of all the source's and the target's nodes."""
    inside = [node for node in scene.nodes if node.state != "outside"]
    if frame:
        place = _placer_as_given(scene, frame)
    else:
        place = _free_placer(scene, _LABELLED_EDGE if has_edge_labels else _BARE_EDGE)
    if len(inside) <= _MAX_LABELLED_NODES:
        labelled = {node.number for node in inside}
        if arranged := place(_radii(scene, labels, labelled), labelled, False):
            return arranged
    # Nodes with coordinates cannot make space for a large neighbour.
    touched = set() if frame else touched_nodes(scene)
    labelled = touched if len(touched) <= MAX_LABELLED_AMONG_DOTS else set()
    arranged = place(_radii(scene, labels, labelled), labelled, True)
    assert arranged, "dots always fit"
    return arranged


def touched_nodes(scene: Scene) -> set[int]:
    """Return the numbers of the nodes that are edited, or are ends of edited edges."""
    return {node for element in scene.nodes + scene.edges if element.is_edited for node in element.nodes}


# Takes the radii, the labelled nodes and `is_crowded`. It gives None if labelled nodes alone do not fit.
_Placer = Callable[[placement.Radii, set[int], bool], Arrangement | None]


def _free_placer(scene: Scene, visible_edge: Points) -> _Placer:
    """Return a placer that gives a matched node the same spot in both panes."""
    row_of = {node.number: row for row, node in enumerate(scene.nodes)}
    components = stress.lay_out(len(row_of), [[row_of[end] for end in edge.nodes] for edge in scene.edges])

    def place(radii: placement.Radii, labelled: set[int], is_crowded: bool) -> Arrangement | None:
        min_edge = np.zeros(2) if is_crowded else 2 * radii.mean(axis=0) + visible_edge
        is_labelled = np.array([[node.number in labelled] for node in scene.nodes])
        gap = np.where(is_labelled, _GAP_AMONG_DOTS if is_crowded else _NODE_GAP, _DOT_GAP)
        placed = placement.place_freely(components, radii, min_edge, gap)
        if placed.scale < _MIN_LEGIBLE_SCALE and not is_crowded:
            return None
        spots = _spots(scene.nodes, placed.points, radii)
        return Arrangement(
            dict.fromkeys(SIDES, spots), labelled, is_crowded, False, placed.width, placed.height
        )

    return place


def _placer_as_given(scene: Scene, frame: tuple[Points, Points]) -> _Placer:
    """Return a placer that puts each node where its own graph has it, at one scale for both panes."""
    old, new = ([row for row, node in enumerate(scene.nodes) if node.position(side) >= 0] for side in SIDES)
    old_nodes, new_nodes = [scene.nodes[row] for row in old], [scene.nodes[row] for row in new]
    given = np.concatenate([frame[0][[n.source for n in old_nodes]], frame[1][[n.target for n in new_nodes]]])

    def place(radii: placement.Radii, labelled: set[int], is_crowded: bool) -> Arrangement | None:
        placed = placement.place_as_given(given, radii[old + new])
        sides = (
            (old_nodes, placed.points[: len(old)], radii[old]),
            (new_nodes, placed.points[len(old) :], radii[new]),
        )
        if not is_crowded and any(nodes and placement.has_overlaps(*marks) for nodes, *marks in sides):
            return None
        spots = {side: _spots(*marks) for side, marks in zip(SIDES, sides, strict=True)}
        return Arrangement(spots, labelled, is_crowded, True, placed.width, placed.height)

    return place


def _radii(scene: Scene, labels: LabelTexts, labelled: set[int]) -> placement.Radii:
    """Return each node's radii. A labelled node has space for its label in either graph."""
    even_spacing = np.sqrt(PANE_WIDTH * PANE_HEIGHT / len(scene.nodes))
    radii = np.full(
        (len(scene.nodes), 2), np.clip(_DOT_SHARE * even_spacing, _MIN_DOT_RADIUS, _MAX_DOT_RADIUS)
    )
    counts = Counter(node.state for node in scene.nodes)
    for row, node in enumerate(scene.nodes):
        if node.number in labelled:
            texts = [labels.text(node, side) for side in SIDES if node.position(side) >= 0]
            radii[row] = np.max([radii_for(wrapped(text)) for text in texts], axis=0)
        elif node.is_edited and counts[node.state] < MAX_RARE_SHARE * len(scene.nodes):
            radii[row] *= _RARE_DOT_GROWTH
    return radii


def _spots(nodes: list[Element], points: Points, radii: placement.Radii) -> dict[int, Spot]:
    marks = zip(nodes, points.tolist(), radii.tolist(), strict=True)
    return {node.number: Spot(complex(*point), *half_sizes) for node, point, half_sizes in marks}

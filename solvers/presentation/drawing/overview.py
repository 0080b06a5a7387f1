"""Draws large graphs with coordinates whole, as plain lines, to show where their excerpts lie."""

from collections import defaultdict

import numpy as np

from solvers.presentation.drawing.excerpts import Scene
from solvers.presentation.drawing.marks import caption
from solvers.presentation.drawing.panes import pane_group
from solvers.presentation.drawing.placement import place_as_given
from solvers.presentation.drawing.stress import Points
from solvers.presentation.drawing.style import CAPTION_SIZE, TEXT, Pane, look_of
from solvers.presentation.markup import Tag, tag
from solvers.presentation.overlay import SIDES, Overlay, Side, State

# An element takes up to 50 bytes in the two panes, so this keeps a file to a few megabytes.
MAX_OVERVIEW_ELEMENTS = 100_000
# Thin enough for the streets of a city to stay apart. Drawn in this order, so that edits lie on top.
_LINE_WIDTHS: dict[State, float] = {"outside": 0.4, "kept": 0.5, "changed": 0.7, "deleted": 1, "inserted": 1}


def draw_overview(overlay: Overlay, frame: tuple[Points, Points], scenes: list[Scene]) -> list[Pane]:
    """Return both panes, with a numbered box around each of the scenes."""
    points = np.concatenate(frame)
    placed = place_as_given(points, np.ones_like(points))
    sides: dict[Side, Points] = dict(zip(SIDES, np.split(placed.points, [len(frame[0])]), strict=True))
    panes = []
    for side in SIDES:
        boxes = [_box(scene, number, sides) for number, scene in enumerate(scenes, 1)]
        content = pane_group(_lines(overlay, side, sides[side]) + boxes, overlay.is_pattern)
        panes.append(Pane(placed.width, placed.height, content))
    return panes


def _lines(overlay: Overlay, side: Side, points: Points) -> list[Tag]:
    """Return one path for each state. A node is drawn only if it has no edge, as a line of no length."""
    graph, texts = overlay.graph(side), [f"{x:.1f} {y:.1f}" for x, y in points.tolist()]
    strokes: defaultdict[State, list[str]] = defaultdict(list)
    for edge in overlay.edges:
        if edge.position(side) >= 0:
            a, b = graph.ends[edge.position(side)]
            strokes[edge.state].append(f"M{texts[a]} {texts[b]}")
    joined = {end for ends in graph.ends for end in ends}
    for node in overlay.nodes:
        if node.position(side) >= 0 and node.position(side) not in joined:
            strokes[node.state].append(f"M{texts[node.position(side)]}h0")
    return [
        tag(
            "path",
            {
                "d": "".join(strokes[state]),
                "stroke": look_of(state, overlay.is_pattern).ink,
                "stroke-width": width,
            },
        )
        for state, width in _LINE_WIDTHS.items()
        if strokes[state]
    ]


def _box(scene: Scene, number: int, sides: dict[Side, Points]) -> Tag:
    points = np.array(
        [
            sides[side][node.position(side)]
            for node in scene.nodes
            for side in SIDES
            if node.position(side) >= 0
        ]
    )
    (x, y), (width, height) = points.min(axis=0), np.ptp(points, axis=0)
    frame = tag("rect", {"x": x, "y": y, "width": width, "height": height, "fill": "none", "stroke": TEXT})
    return tag("g", {}, frame, caption(str(number), complex(x, y), CAPTION_SIZE, TEXT, "name"))

"""Draws the shapes of nodes and edges. A point is a complex number, x + iy."""

import cmath
import math
from typing import NamedTuple

from solvers.presentation.drawing.style import LABEL_SIZE, LINE_HEIGHT, PAPER, TEXT, Look, text_width
from solvers.presentation.markup import Tag, short, tag
from solvers.presentation.overlay import State

# A node with a label of up to two characters is a circle of this radius.
NODE_RADIUS, _MAX_WIDTH_IN_CIRCLE = 13, 19.5
# Leaves space for the round or pointed ends of a node beside its text.
_TEXT_PADDING = 8
BADGE_RADIUS = 6
# The distance between the middles of parallel edges, and between the tops of a node's loops.
_PARALLEL_GAP = 18
# A first loop clears its node's badge, and is about as wide as it is high.
_LOOP_HEIGHT, _LOOP_SPREAD = 34, 0.6
_ARROW = "M1 0-8 4V-4Z"
# A glow is wide and pale: it draws the eye to an edit and hides nothing.
_GLOW_WIDTH, _GLOW_OPACITY = 14, 0.2
# What a click may miss a line by, and the width of the page's mark of a selection.
_HALO_WIDTH = 10
# Moves a line of text down by this part of its size, to centre it. Not all viewers know `dominant-baseline`.
_BASELINE = 0.35


class Spot(NamedTuple):
    """Holds where a node is, with half its width and half its height."""

    centre: complex
    rx: float
    ry: float

    def rim(self, toward: complex) -> complex:
        """Return where a line from the centre toward a point leaves the node, taken as a superellipse."""
        direction = toward - self.centre or 1
        reach = (abs(direction.real / self.rx) ** 3 + abs(direction.imag / self.ry) ** 3) ** (1 / 3)
        return self.centre + direction / reach


class Route(NamedTuple):
    """Holds an edge's SVG path, its middle, and its end with the direction there."""

    path: str
    middle: complex
    tip: complex
    heading: complex


def radii_for(lines: list[str]) -> tuple[float, float]:
    """Return half the width and half the height of a node that holds these lines."""
    width = max((text_width(line, LABEL_SIZE) for line in lines), default=0)
    ry = NODE_RADIUS + max(len(lines) - 1, 0) * LABEL_SIZE * LINE_HEIGHT / 2
    fits_circle = width <= _MAX_WIDTH_IN_CIRCLE and len(lines) <= 1
    return (ry if fits_circle else max(ry, width / 2 + _TEXT_PADDING * ry / NODE_RADIUS)), ry


def straight(start: complex, end: complex) -> str:
    return f"M{_xy(start)} {_xy(end)}"


def control_point(tail: Spot, head: Spot, bend: float) -> complex:
    """Return the control point of the quadratic curve that has this bend."""
    across = (head.centre - tail.centre) * 1j
    return (tail.centre + head.centre) / 2 + across / (abs(across) or 1) * 2 * _PARALLEL_GAP * bend


def route(tail: Spot, head: Spot, bend: float) -> Route:
    """Return the route between two nodes. A `bend` of 0 is straight, and parallel edges are 1 apart."""
    control = control_point(tail, head, bend)
    start, tip = tail.rim(control), head.rim(control)
    if not bend:
        return Route(straight(start, tip), (start + tip) / 2, tip, head.centre - tail.centre)
    return Route(
        f"M{_xy(start)}Q{_xy(control)} {_xy(tip)}", (start + tip) / 4 + control / 2, tip, tip - control
    )


def loop(node: Spot, index: int, scale: float) -> Route:
    """Return the route of a node's loop, above it and around its earlier loops."""
    height = node.ry + scale * (_LOOP_HEIGHT + _PARALLEL_GAP * index)
    right, left = (node.centre + complex(side * _LOOP_SPREAD * height, -height) for side in (1, -1))
    start, tip = node.rim(right), node.rim(left)
    middle = (start + tip) / 8 + (right + left) * 3 / 8
    return Route(f"M{_xy(start)}C{_xy(right)} {_xy(left)} {_xy(tip)}", middle, tip, tip - left)


def node_shape(state: State, look: Look, rx: float, ry: float) -> Tag:
    """Return a node's outline around the origin: round if kept, pointed if changed, and else square."""
    is_dot = ry < NODE_RADIUS
    paint: dict[str, str | float] = {
        "class": "shape dot" if is_dot else "shape",
        "fill": look.ink if is_dot and state != "deleted" else look.tint,
        "stroke": look.ink,
        "stroke-width": min(look.line_width, 2, ry / 2),
    }
    if state == "deleted" and not is_dot:
        paint["stroke-dasharray"] = "4 2"
    if state == "changed":
        # The tips reach a little past the box, so that the slopes clear the text.
        tip, shoulder = rx + ry / 4, max(rx - ry / 2, 0) if not is_dot else 0
        top = ry * (1.25 if is_dot else 1)
        corners = [
            (-tip, 0),
            (-shoulder, -top),
            (shoulder, -top),
            (tip, 0),
            (shoulder, top),
            (-shoulder, top),
        ]
        return tag("polygon", paint | {"points": " ".join(_xy(complex(*corner)) for corner in corners)})
    rounding = min(ry, NODE_RADIUS) if state in ("kept", "outside") else ry / 5
    return tag("rect", paint | _box(rx, ry, rounding))


def node_glow(look: Look, rx: float, ry: float) -> Tag:
    rx, ry = rx + _GLOW_WIDTH / 2, ry + _GLOW_WIDTH / 2
    return tag("rect", {"class": "glow", "fill": look.ink, "opacity": _GLOW_OPACITY} | _box(rx, ry, ry))


def node_halo(rx: float, ry: float) -> Tag:
    """Return the unseen area that takes a node's clicks and tooltip, and that the page marks if selected."""
    rx, ry = rx + min(ry, _HALO_WIDTH / 2), ry + min(ry, _HALO_WIDTH / 2)
    return tag("rect", {"class": "halo", "fill-opacity": 0} | _box(rx, ry, ry))


def edge_line(look: Look, path: str, weight: float = 1) -> Tag:
    """Return an edge's line. A `weight` under 1 thins it, for a crowded drawing."""
    paint: dict[str, str | float] = {"stroke": look.ink, "stroke-width": look.line_width * weight}
    if look.dashes != "none":
        paint["stroke-dasharray"] = " ".join(short(float(length) * weight) for length in look.dashes.split())
    return tag("path", {"class": "line", "d": path, "fill": "none"} | paint)


def edge_glow(look: Look, path: str) -> Tag:
    paint: dict[str, str | float] = {
        "stroke": look.ink,
        "stroke-width": _GLOW_WIDTH,
        "opacity": _GLOW_OPACITY,
    }
    return tag("path", {"class": "glow", "d": path, "fill": "none"} | paint)


def edge_halo(path: str) -> Tag:
    """Return for an edge what `node_halo` does for a node."""
    paint: dict[str, str | float] = {"stroke": PAPER, "stroke-opacity": 0, "stroke-width": _HALO_WIDTH}
    return tag("path", {"class": "halo", "d": path, "fill": "none"} | paint)


def arrowhead(look: Look, edge: Route, scale: float) -> Tag:
    turn = (
        f"{moved_to(edge.tip)} rotate({short(math.degrees(cmath.phase(edge.heading)))}) scale({short(scale)})"
    )
    return tag("path", {"class": "arrow", "d": _ARROW, "fill": look.ink, "transform": turn})


def badge(look: Look, point: complex) -> Tag:
    """Return a disc with the sign of an edit."""
    size = 2 * BADGE_RADIUS
    sign = tag(
        "text",
        {"y": size * _BASELINE, "fill": PAPER, "font-size": size, "font-weight": "bold"},
        text=look.sign,
    )
    disc = tag("circle", {"r": BADGE_RADIUS, "fill": look.ink})
    return tag("g", {"class": "badge", "transform": moved_to(point)}, disc, sign)


def inner_label(lines: list[str]) -> list[Tag]:
    """Return the lines of a label, centred on the origin."""
    first = LABEL_SIZE * (_BASELINE - LINE_HEIGHT * (len(lines) - 1) / 2)
    paint: dict[str, str | float] = {"class": "label inside", "fill": TEXT, "font-size": LABEL_SIZE}
    return [
        tag("text", paint | {"y": first + at * LINE_HEIGHT * LABEL_SIZE}, text=line)
        for at, line in enumerate(lines)
    ]


def caption(text: str, centre: complex, size: float, colour: str, role: str) -> Tag:
    """Return text of the class `role`, with a rim in the paper's colour that keeps it legible over edges."""
    place: dict[str, str | float] = {"x": centre.real, "y": centre.imag + size * _BASELINE, "font-size": size}
    rim: dict[str, str | float] = {"stroke": PAPER, "stroke-width": size / 4, "paint-order": "stroke"}
    return tag("text", {"class": f"caption {role}", "fill": colour} | place | rim, text=text)


def moved_to(point: complex) -> str:
    return f"translate({_xy(point)})"


def _xy(point: complex) -> str:
    return f"{point.real:.1f} {point.imag:.1f}"


def _box(rx: float, ry: float, rounding: float) -> dict[str, str | float]:
    return {"x": -rx, "y": -ry, "width": 2 * rx, "height": 2 * ry, "rx": rounding}

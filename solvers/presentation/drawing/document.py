"""Puts a figure's panes into one SVG document, with the distance, headings and a legend."""

from collections import Counter
from collections.abc import Iterator

from solvers.graphs.graph import Graph
from solvers.presentation.drawing import marks
from solvers.presentation.drawing.figure import Figure
from solvers.presentation.drawing.overview import MAX_OVERVIEW_ELEMENTS, draw_overview
from solvers.presentation.drawing.panes import SVG_NAMESPACE, pane_group
from solvers.presentation.drawing.style import (
    FONT,
    LABEL_SIZE,
    MUTED,
    PANE_WIDTH,
    PAPER,
    RULE,
    TEXT,
    Pane,
    look_of,
    text_width,
)
from solvers.presentation.markup import Tag, serialize, short, tag
from solvers.presentation.overlay import EDITED, SIDES, Overlay, State
from solvers.presentation.wording import count, headline

# A file has no buttons to turn to the next excerpt, so it shows a few, and says how many there are.
_MAX_EXCERPTS = 3
_MARGIN = 16
_WIDTH = 2 * PANE_WIDTH + 3 * _MARGIN
_TITLE_SIZE, _ROW_HEIGHT = 18, 28
# A sample for the legend is a node with a piece of an edge, in a box of this size around the node's centre.
_SAMPLE_RADIUS, _SAMPLE_LENGTH = 13, 50
# It is shrunk to the height of a row, and centred on the capitals beside it.
_SAMPLE_SCALE, _CAPITAL_HEIGHT = 0.7, 0.7 * LABEL_SIZE


def svg_document(figure: Figure, has_title: bool = True) -> str:
    """Return the figure as the text of an SVG file. Its title is the distance."""
    overlay, title = figure.overlay, headline(figure.overlay.result)
    parts, top = [], _ROW_HEIGHT
    if has_title:
        parts.append(_text(title, _MARGIN, top, _TITLE_SIZE, is_bold=True))
        top += _ROW_HEIGHT
    parts += _legend(overlay, top)
    top += _ROW_HEIGHT
    for column, side in enumerate(SIDES):
        heading = _text(
            f"{side.capitalize()}: {describe_size(overlay.graph(side))}", _left(column), top, is_bold=True
        )
        parts.append(heading)
    top += _MARGIN // 2
    for panes, note in _rows(figure):
        height = round(panes[0].height * PANE_WIDTH / panes[0].width)
        parts += [_framed(pane, _left(column), top, height) for column, pane in enumerate(panes)]
        top += height + _MARGIN
        if note:
            parts.append(_text(note, _MARGIN, top + _MARGIN / 8, colour=MUTED))
            top += _MARGIN
    size: dict[str, str | float] = {"width": _WIDTH, "height": top}
    root = {"xmlns": SVG_NAMESPACE, "viewBox": f"0 0 {_WIDTH} {top}", "role": "img", "font-family": FONT}
    return serialize(
        tag("svg", root | size, tag("title", text=title), tag("rect", size | {"fill": PAPER}), *parts)
    )


def sample(state: State, is_pattern: bool) -> Pane:
    """Return a node and a piece of an edge in one state, for a legend."""
    look, margin = look_of(state, is_pattern), _SAMPLE_RADIUS + marks.BADGE_RADIUS
    radius = _SAMPLE_RADIUS / 3 if state == "outside" else _SAMPLE_RADIUS
    node = marks.node_shape(state, look, radius, radius)
    badge = marks.badge(look, complex(radius, -radius)) if look.sign else None
    line = marks.edge_line(look, marks.straight(0, _SAMPLE_LENGTH))
    group = tag(
        "g", {"class": state, "transform": marks.moved_to(complex(margin, margin))}, line, node, badge
    )
    return Pane(_SAMPLE_LENGTH + margin + 2, 2 * margin, pane_group([group], is_pattern))


def state_titles(overlay: Overlay) -> dict[State, str]:
    """Return the states that the overlay's elements can have, each with its title in a legend."""
    if overlay.is_pattern:
        return {"kept": "Found", "changed": "Changed", "deleted": "Deleted", "outside": "Rest of the target"}
    return {state: state.capitalize() for state in ("kept", *EDITED)}


def describe_size(graph: Graph) -> str:
    """Return a text such as "3 nodes, 2 edges, directed"."""
    parts = [count(len(graph.ids), "node"), count(len(graph.ends), "edge")]
    if graph.directed:
        parts.append("directed")
    if graph.multigraph:
        parts.append("multigraph")
    return ", ".join(parts)


def _rows(figure: Figure) -> Iterator[tuple[list[Pane], str]]:
    """Yield the pairs of panes to show, one under the other, each with the note below it."""
    labels, total = figure.labels("node"), len(figure.excerpts.groups) if figure.excerpts else 1
    scenes = [figure.scene(excerpt) for excerpt in range(min(total, _MAX_EXCERPTS))]
    if figure.excerpts and figure.frame and len(figure.overlay.elements) <= MAX_OVERVIEW_ELEMENTS:
        yield (
            draw_overview(figure.overlay, figure.frame, scenes),
            "The whole graphs, with a box around each excerpt.",
        )
    elif not scenes:
        yield figure.panes(figure.scene()), "The graphs are too large to draw whole, and there are no edits."
    for excerpt, scene in enumerate(scenes):
        place = f"Excerpt {excerpt + 1} of {total:,}. " if total > 1 else ""
        yield figure.panes(scene, labels), place + figure.note(scene, labels)


def _legend(overlay: Overlay, baseline: float) -> list[Tag]:
    """Return a sample and a count for each state that occurs."""
    counts = Counter(element.state for element in overlay.elements)
    parts, left = [], float(_MARGIN)
    for state, title in state_titles(overlay).items():
        if not counts[state]:
            continue
        drawn, text = sample(state, overlay.is_pattern), f"{title} {counts[state]:,}"
        corner = complex(left, baseline - (drawn.height * _SAMPLE_SCALE + _CAPITAL_HEIGHT) / 2)
        parts.append(
            tag("g", {"transform": f"{marks.moved_to(corner)} scale({_SAMPLE_SCALE})"}, drawn.content)
        )
        left += drawn.width * _SAMPLE_SCALE + _MARGIN / 3
        parts.append(_text(text, left, baseline))
        left += text_width(text, LABEL_SIZE) + _MARGIN
    return parts


def _framed(pane: Pane, left: float, top: float, height: float) -> Tag:
    """Return a pane in its frame, without the fine print that only zooming on the page shows."""
    for mark in pane.content:
        mark[:] = [part for part in mark if part.get("class") != "caption label fine"]
    box: dict[str, str | float] = {"x": left, "y": top, "width": PANE_WIDTH, "height": height}
    frame = tag("rect", box | {"rx": 8, "fill": "none", "stroke": RULE})
    return tag(
        "g",
        {},
        frame,
        tag("svg", box | {"viewBox": f"0 0 {short(pane.width)} {short(pane.height)}"}, pane.content),
    )


def _left(column: int) -> int:
    return _MARGIN + column * (PANE_WIDTH + _MARGIN)


def _text(
    text: str, x: float, y: float, size: float = LABEL_SIZE, colour: str = TEXT, is_bold: bool = False
) -> Tag:
    weight = "bold" if is_bold else "normal"
    return tag("text", {"x": x, "y": y, "font-size": size, "font-weight": weight, "fill": colour}, text=text)

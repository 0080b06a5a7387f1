"""Builds the SVG groups of a pane and of an element, for molecules and other graphs alike."""

from collections.abc import Iterable

from solvers.presentation.drawing.marks import moved_to
from solvers.presentation.drawing.style import FONT, Pane
from solvers.presentation.markup import Tag, serialize, short, tag
from solvers.presentation.overlay import Element
from solvers.presentation.wording import Wording, shorten

SVG_NAMESPACE = "http://www.w3.org/2000/svg"
# A tooltip with all of an embedding would fill the screen, and the file.
_TOOLTIP_CHARACTERS = 300


def pane_svg(pane: Pane) -> str:
    """Return one pane as an SVG document of its own, which takes its size from where it is put."""
    box = f"0 0 {short(pane.width)} {short(pane.height)}"
    return serialize(tag("svg", {"xmlns": SVG_NAMESPACE, "viewBox": box}, pane.content))


def pane_group(marks: Iterable[Tag], is_pattern: bool = False) -> Tag:
    """Return the group of all marks of a pane, with the attributes that they inherit."""
    shared = {
        "font-family": FONT,
        "text-anchor": "middle",
        "stroke-linecap": "round",
        "stroke-linejoin": "round",
    }
    return tag("g", {"class": "pane pattern" if is_pattern else "pane"} | shared, *marks)


def element_group(
    element: Element, wording: Wording, parts: Iterable[Tag | None], at: complex | None = None
) -> Tag:
    """Return the group of one element's parts, with its tooltip. The page finds it by `data-element`."""
    attributes = {"class": f"{element.kind} {element.state}", "data-element": str(element.number)}
    if at is not None:
        attributes["transform"] = moved_to(at)
    tooltip = f"{wording.title(element)} ({element.state})\n{wording.details(element)}".strip()
    return tag("g", attributes, tag("title", text=shorten(tooltip, _TOOLTIP_CHARACTERS)), *parts)

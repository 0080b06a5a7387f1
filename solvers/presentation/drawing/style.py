"""Defines the look of a drawing, and estimates how wide its text is. Lengths are in pixels.

Colours are written as SVG attributes, which every viewer reads. The page's style sheet replaces them by class
for its dark theme.
"""

import unicodedata
from typing import NamedTuple

from solvers.presentation.markup import Tag
from solvers.presentation.overlay import State

# Two panes of this size fill the page, so that text there has about the size that is given here.
PANE_WIDTH, PANE_HEIGHT = 600, 420
# Keeps badges and captions at the rim inside the pane.
PANE_MARGIN = 24

# These three fonts have the same widths, which `text_width` assumes.
FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"
LABEL_SIZE = 13
CAPTION_SIZE = 11
LINE_HEIGHT = 1.15  # in font sizes

TEXT, MUTED, RULE, PAPER = "#1a2230", "#586477", "#dde2ea", "#ffffff"


class Look(NamedTuple):
    """Holds how one state is drawn. The dashes and the sign tell it too, so that colour is never needed."""

    ink: str
    tint: str
    line_width: float
    dashes: str
    sign: str


LOOKS: dict[State, Look] = {
    "kept": Look("#8792a3", PAPER, 1.2, "none", ""),
    "changed": Look("#b36b00", "#ffe3a3", 3, "0.1 5", "~"),
    "deleted": Look("#c92a3a", "#ffd4d7", 2.2, "6 4", "\N{MINUS SIGN}"),
    "inserted": Look("#0a8559", "#bdf0d7", 2.8, "none", "+"),
    "outside": Look("#b9c1cd", PAPER, 0.8, "none", ""),
}
# What is kept of a pattern is the answer, and must stand out from the rest of the target.
_KEPT_OF_PATTERN = Look("#2456c9", "#d9e4fc", 1.8, "none", "")


class Pane(NamedTuple):
    """Holds the drawing of one graph, in a box that starts at (0, 0) and is scaled to `PANE_WIDTH`."""

    width: float
    height: float
    content: Tag


def look_of(state: State, is_pattern: bool) -> Look:
    return _KEPT_OF_PATTERN if is_pattern and state == "kept" else LOOKS[state]


# The widths of characters in font sizes, rounded up so that text never overflows.
_WIDTHS = dict.fromkeys("fijlrtI .,:;!|'()[]/-", 0.34) | dict.fromkeys("mwMW@%…→", 1.0)
_CAPITAL_WIDTH, _USUAL_WIDTH, _IDEOGRAPH_WIDTH = 0.76, 0.59, 1.1


def text_width(text: str, font_size: float) -> float:
    return font_size * sum(_WIDTHS.get(character) or _width(character) for character in text)


def _width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return _IDEOGRAPH_WIDTH
    return _CAPITAL_WIDTH if character.isupper() or not character.isascii() else _USUAL_WIDTH

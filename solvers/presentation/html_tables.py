"""Builds the HTML that a notebook shows. Styles are inline, so that they touch nothing else there."""

from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree import ElementTree

from solvers.presentation.markup import Tag, serialize, tag
from solvers.presentation.wording import number, shorten

# A notebook is not the place for more. `to_pandas()` has all rows.
MAX_ROWS = 30
_CELL_CHARACTERS = 200


def output(*parts: Tag | None) -> str:
    """Return a cell's output. Its classes keep MathJax from taking `$` in a label for a formula."""
    return serialize(tag("div", {"class": "tex2jax_ignore mathjax_ignore"}, *parts))


def paragraph(text: str, is_bold: bool = False) -> Tag:
    return tag("p", {}, tag("strong", text=text)) if is_bold else tag("p", text=text)


def warning_list(warnings: Sequence[str]) -> Tag | None:
    return tag("ul", {}, *(tag("li", text=f"Warning: {each}") for each in warnings)) if warnings else None


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Tag:
    """Return a table. A cell is a tag, or a value that is shown as text."""
    head = tag("tr", {}, *(_cell("th", title) for title in header))
    body = (tag("tr", {}, *(_cell("td", value) for value in row)) for row in rows)
    return tag("table", {}, tag("thead", {}, head), tag("tbody", {}, *body))


def remainder(amount: int, what: str) -> Tag | None:
    """Return a line that says how many rows or columns are left out, or None if none are."""
    return paragraph(f"… and {amount:,} more {what}: to_pandas() has them all.") if amount > 0 else None


def picture(svg: str, style: str) -> Tag:
    """Return an SVG document as a part of the HTML."""
    root = ElementTree.fromstring(svg)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]  # HTML knows SVG's tags without their namespace
    root.set("style", style)
    return root


def _cell(name: str, value: Any) -> Tag:
    if isinstance(value, Tag):
        return tag(name, {}, value)
    if value is None:
        value = ""
    text = number(value) if isinstance(value, float) else str(value)
    return tag(
        name, {"style": "text-align: left; padding-inline: 0.5em"}, text=shorten(text, _CELL_CHARACTERS)
    )

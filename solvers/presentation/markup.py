"""Builds SVG and HTML as trees, so that nothing that a user wrote can be read as markup."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

Tag = ElementTree.Element

# XML cannot hold these, even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_safe(text: str) -> str:
    r"""Return the text with an escape such as `\x1b` for each character that XML cannot hold."""
    return _FORBIDDEN.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def tag(name: str, attributes: Mapping[str, Any] | None = None, *children: Tag | None, text: str = "") -> Tag:
    """Return an element with this text and those of the children that are not None. Numbers are lengths."""
    values = {
        key: value if isinstance(value, str) else short(value) for key, value in (attributes or {}).items()
    }
    element = Tag(name, values)
    element.text = xml_safe(text)
    element.extend([child for child in children if child is not None])
    return element


def short(value: float) -> str:
    """Format a length to a hundredth of a pixel."""
    return f"{value:.2f}".rstrip("0").removesuffix(".")


def serialize(element: Tag) -> str:
    """Return the element as text that is valid both as XML and as HTML."""
    return ElementTree.tostring(element, encoding="unicode", short_empty_elements=False)

"""Restores the arrays that a writer stored as text, because its format has none."""

import re
from typing import Any

from solvers.graphs.formats.builder import NodeLink
from solvers.graphs.vector_text import vector_in

_SAMPLE_ELEMENTS = 50  # an attribute is looked at only if one of the first elements has an array in it
_NEVER_ARRAYS = ("id", "source", "target", "key", "label", "name")
_STRING = r"""(?:'([^'\\]*+)'|"([^"\\]*+)")"""
_STRINGS = re.compile(rf"\[\s*+(?:{_STRING}[\s,]*+)*+\]")


def restore_arrays(graph: NodeLink) -> None:
    """Convert, in place, each attribute whose values are all like `[0.3, 0.4]` or `['a', 'b']`."""
    for elements in (graph.get("nodes", ()), graph.get("edges", ())):
        names = {
            name
            for element in elements[:_SAMPLE_ELEMENTS]
            for name, value in element.items()
            if isinstance(value, str) and value.startswith("[") and name not in _NEVER_ARRAYS
        }
        for name in names:
            holders = [element for element in elements if name in element]
            texts = [holder[name] for holder in holders]
            if not all(isinstance(text, str) for text in texts):
                continue
            arrays = {text: _array(text) for text in set(texts)}
            if None not in arrays.values():
                for holder in holders:
                    holder[name] = arrays[holder[name]]


def _array(text: str) -> list[Any] | None:
    if _STRINGS.fullmatch(text):
        return [single or double for single, double in re.findall(_STRING, text)]
    return vector_in(text) if text.startswith("[") else None

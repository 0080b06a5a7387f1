"""Chooses what is written on the nodes and on the edges of a drawing.

A choice is "id", "none", or "attribute:NAME".
"""

import textwrap
from functools import cached_property
from itertools import islice
from typing import Any

from solvers.graphs.graph import Kind
from solvers.graphs.values import ABSENT, Attributes, freeze
from solvers.presentation.markup import xml_safe
from solvers.presentation.overlay import SIDES, Element, Overlay, Side
from solvers.presentation.wording import Wording, as_json, shorten

ID_CHOICE, NO_CHOICE, _ATTRIBUTE = "id", "none", "attribute:"
_USUAL_NAMES = ("label", "name", "element", "symbol", "chem")
# With more edges, labels clutter the drawing, so they start switched off.
_MAX_LABELLED_EDGES = 60
# The first elements show well enough what kind of values an attribute has.
_SAMPLE_SIZE = 200
# A longer list is no help in a menu.
_MAX_CHOICES = 100
# A longer name would widen the menu.
_CHOICE_CHARACTERS = 24
# A larger label would make its node hide its neighbours. The node's tooltip has all of it.
_LINE_CHARACTERS, _MAX_LINE_CHARACTERS, _MAX_LINES = 16, 22, 2
# Far more than those lines hold, and quick to wrap.
_MAX_WRAPPED_CHARACTERS = 200


class LabelTexts:
    """Reads the labels of one kind of element, by the given choice or else by the likeliest."""

    def __init__(self, overlay: Overlay, wording: Wording, kind: Kind, choice: str | None = None) -> None:
        self._overlay, self._wording, self._kind = overlay, wording, kind
        self._is_default = choice is None
        self.choice = choice or self._likeliest()

    def choices(self) -> dict[str, str]:
        """Return the choices that these graphs offer, each with its title."""
        choices = {
            _ATTRIBUTE + str(name): shorten(str(name), _CHOICE_CHARACTERS)
            for name in islice(self._names, _MAX_CHOICES)
        }
        if self.attribute is not None:
            choices.setdefault(self.choice, self.attribute)
        return choices | ({ID_CHOICE: "(id)"} if self._kind == "node" else {}) | {NO_CHOICE: "(none)"}

    @property
    def attribute(self) -> str | None:
        """Return the name of the attribute that is shown, if one is."""
        return self.choice.removeprefix(_ATTRIBUTE) if self.choice.startswith(_ATTRIBUTE) else None

    def name(self, element: Element, side: Side) -> str:
        """Return an element's name in a pane. Where a pattern lies is told in the target's own ids."""
        if self._overlay.is_pattern and side == "target":
            return self._wording.name_in_target(element)
        return self._wording.name(element)

    def text(self, element: Element, side: Side) -> str:
        """Return the label of an element that this side has."""
        attributes = self._overlay.shown_attributes(element, side)
        if self.choice == ID_CHOICE:
            return self.name(element, side)
        if self.attribute is None:
            # Unless the user wants no labels, a changed edge shows the value that changes.
            return self._changed_value(element, attributes) if self._is_default else ""
        if self.attribute in attributes:
            return _value_text(attributes[self.attribute])
        # The nodes of a syntax tree, for one, have different attributes.
        stand_ins = attributes.values() if self._is_default and self._kind == "node" else ()
        return next(map(_value_text, stand_ins), "")

    @cached_property
    def _names(self) -> dict[Any, None]:
        elements = (each for side in SIDES for each in self._overlay.graph(side).attributes(self._kind))
        return {name: None for attributes in elements for name in attributes}

    def _likeliest(self) -> str:
        graphs = [self._overlay.graph(side) for side in SIDES]
        sample = [each for graph in graphs for each in graph.attributes(self._kind)[:_SAMPLE_SIZE]]

        def holds(name: str, kind: type) -> bool:
            return any(isinstance(attributes.get(name), kind) for attributes in sample)

        usual = [name for name in _USUAL_NAMES if any(name in attributes for attributes in sample)]
        compared = [name for name in self._overlay.compared(self._kind) if isinstance(name, str)]
        candidates = [name for name in usual + compared if holds(name, str)]
        if self._kind == "edge":
            is_small = all(len(graph.ends) <= _MAX_LABELLED_EDGES for graph in graphs)
            return _ATTRIBUTE + candidates[0] if candidates and is_small else NO_CHOICE
        candidates += usual
        return _ATTRIBUTE + candidates[0] if candidates else ID_CHOICE

    def _changed_value(self, element: Element, attributes: Attributes) -> str:
        if element.state != "changed":
            return ""
        old, new = (self._overlay.shown_attributes(element, side) for side in SIDES)
        changed = (
            name for name in attributes if freeze(old.get(name, ABSENT)) != freeze(new.get(name, ABSENT))
        )
        return next((_value_text(attributes[name]) for name in changed), "")


def one_line(text: str) -> str:
    """Return a label as it is written beside a node or on an edge."""
    return shorten(xml_safe(" ".join(text.split())), _MAX_LINE_CHARACTERS)


def wrapped(text: str) -> list[str]:
    """Return the lines in which a label is written inside its node."""
    # Words stay whole unless they are far too long for a line.
    words = xml_safe(text[:_MAX_WRAPPED_CHARACTERS]).split()
    width = min(max([_LINE_CHARACTERS, *map(len, words)]), _MAX_LINE_CHARACTERS)
    lines = textwrap.wrap(" ".join(words), width)
    if len(lines) > _MAX_LINES:
        lines[_MAX_LINES - 1 :] = [shorten(" ".join(lines[_MAX_LINES - 1 :]), width)]
    return lines


def _value_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return f"{value:.4g}" if isinstance(value, float) else as_json(value)

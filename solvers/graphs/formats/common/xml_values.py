"""Gives the values in GraphML and GEXF the types that the file declares."""

import math
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from solvers.graphs.formats.builder import Attributes, Malformed

_WHOLE = {"int", "integer", "long", "short", "byte", "biginteger"}
_NUMBERS = _WHOLE | {"float", "double", "bigdecimal"}
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_MISSING = {"", "null", "nan", "na", "none"}


class DeclaredAttribute(NamedTuple):
    """Holds the name and the type that a file declares for an attribute."""

    name: str
    type: str

    def put(self, text: str, attributes: Attributes, place: Element) -> None:
        """Store the value that `text` spells in `attributes`, or raise `Malformed` if it is not of the type.

        A number or boolean that is spelt as nothing, `null` or `NaN` is absent, and removes any default.
        """
        if self.type not in _NUMBERS and self.type != "boolean":
            attributes[self.name] = text
        elif (word := text.strip().lower()) in _MISSING:
            attributes.pop(self.name, None)
        else:
            try:
                attributes[self.name] = self._typed(word)
            except (KeyError, ValueError):
                raise Malformed(
                    f"{self.name!r} should be of type {self.type}, not {text[:40]!r}", place
                ) from None

    def _typed(self, word: str) -> Any:
        if self.type == "boolean":
            return _BOOLEANS[word]
        if self.type in _WHOLE and word.lstrip("+-").isdecimal():
            return int(word)
        number = float(word)
        return number if math.isfinite(number) else str(number)  # JSON has no infinity

"""Defines a list of values that only grows. Values from a file stay JSON text until they are read."""

import json
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.graphs.values import Attributes, exact_keys
from solvers.runtime.forking import ProcessLock

Text = NDArray[np.uint8]
Starts = NDArray[np.int64]

_SCALARS = (str, int, float, type(None))


class Unstorable(Exception):
    """Signals that the value at `index` in a listing holds something that JSON cannot, which `what` names."""

    def __init__(self, index: int, what: str) -> None:
        super().__init__(index, what)
        self.index, self.what = index, what


class Listing:
    """Holds values as JSON text, as Python objects, or as both.

    In the text a comma follows each value, and `starts` has the offset of each value and then the end.
    `derived` is a cache for what callers compute from the values.
    """

    def __init__(self, values: Iterable[Any] = ()) -> None:
        self.derived: dict[Hashable, Any] = {}
        self._text: Text = np.zeros(0, np.uint8)
        self._starts: Starts = np.zeros(1, np.int64)
        self._values = list(values)  # the first values, as far as they have been decoded or added
        self._numbers: dict[Hashable, int] = {}  # the index of each value, by its exact key
        self._numbered = 0  # how many values `_numbers` covers
        self._lock = ProcessLock()

    def __len__(self) -> int:
        return max(len(self._values), len(self._starts) - 1)

    def __getitem__(self, index: int) -> Any:
        return self._values[index] if index < len(self._values) else self._decode(index, index + 1)[0]

    def read_from(self, text: Text, starts: Starts) -> None:
        """Take `text` as the stored values, if it has more.

        It must begin with the values that are already here.
        """
        with self._lock:
            if len(starts) > len(self._starts):
                self._text, self._starts = text, starts

    def values(self, start: int, stop: int) -> list[Any]:
        """Return the values from `start` up to `stop`. All values up to `stop` are decoded and kept."""
        with self._lock:
            if stop > len(self._values):
                self._values += self._decode(len(self._values), stop)
        return self._values[start:stop]

    def extend(self, values: Iterable[Any]) -> None:
        with self._lock:
            self.values(len(self), len(self))  # decodes all stored values, which the new ones follow
            self._values += values

    def numbers_of(self, elements: Sequence[Attributes]) -> list[int]:
        """Return the index of each element, and append those that are new.

        An element is not new if no function could tell it from an earlier one.
        """
        numbers = self._numbers
        if self._numbered < len(self):
            keys = exact_keys(self.values(self._numbered, len(self)))
            numbers.update(zip(keys, range(self._numbered, len(self)), strict=True))
        found = []
        for key, element in zip(exact_keys(elements), elements, strict=True):
            if (number := numbers.get(key)) is None:
                number = numbers[key] = len(self._values)
                self._values.append(dict(element))
            found.append(number)
        self._numbered = len(self._values)
        return found

    def encoded(self, start: int, stop: int) -> tuple[Text, Starts]:
        """Return the JSON text of the values from `start` up to `stop`, and their offsets in it with the end.

        Raise `Unstorable` for a value that JSON cannot hold.
        """
        stored = min(max(start, len(self._starts) - 1), stop)
        starts = self._starts[start : stored + 1] if start < stored else np.zeros(1, np.int64)
        text, starts = self._text[starts[0] : starts[-1]], starts - starts[0]
        if stored == stop:
            return text, starts
        pieces = [_encode(value, index) for index, value in enumerate(self._values[stored:stop], stored)]
        more = np.frombuffer("".join(pieces).encode(), np.uint8)
        return np.append(text, more), np.append(starts, len(text) + np.cumsum(list(map(len, pieces))))

    def _decode(self, start: int, stop: int) -> list[Any]:
        text = self._text[self._starts[start] : self._starts[stop] - 1]
        values: list[Any] = json.loads(b"[%b]" % text.tobytes())
        return values


def _encode(value: Any, index: int) -> str:
    if value is None:
        return "null,"
    try:
        return json.dumps(_plain(value), separators=(",", ":")) + ","
    except (TypeError, ValueError, RecursionError) as fault:
        raise Unstorable(index, str(fault)) from None


def _plain(value: Any) -> Any:
    """Return the value in JSON's types, or raise `TypeError`.

    `json.dumps` alone would silently turn the key 1 into "1".
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, _SCALARS):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {key: _plain(item) for key, item in value.items()}
    raise TypeError("a key that is not text" if isinstance(value, dict) else f"a {type(value).__name__}")

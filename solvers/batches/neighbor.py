"""Defines one entry of a search's answer. The client shares it, so this module imports no NumPy."""

from typing import NotRequired, TypedDict


class Neighbor(TypedDict):
    """Describes one target that a search found for a query. It is a plain dictionary.

    Attributes:
        index: The target's position in `targets`, or in `graphs` if there are no targets.
        distance: The cost of the best edit path found from the query to this target.
        lower_bound: A proved bound: no edit path costs less.
        optimal: Whether `distance` is proved to be the edit distance.
        normalized: `distance` over the pair's denominator. It is there only if `normalize` was given.
    """

    index: int
    distance: float
    lower_bound: float
    optimal: bool
    normalized: NotRequired[float]

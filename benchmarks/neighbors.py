"""Reads lists of neighbours from a full matrix, to check a search against."""

from typing import Any

import numpy as np

# Distances are rounded to so many decimals, so that sums in another order still tie.
_DECIMALS = 9

NeighborList = list[tuple[int, float]]


def nearest_in(
    matrix: np.ndarray, all_pairs: bool, k: int | None = None, threshold: float | None = None
) -> list[NeighborList]:
    """Return each row's neighbours as (index, distance). With `all_pairs`, a row is not its own neighbour."""
    lists = []
    for row, distances in enumerate(np.round(matrix, _DECIMALS).tolist()):
        ranked = sorted((distance, index) for index, distance in enumerate(distances))
        others = [(index, distance) for distance, index in ranked if not (all_pairs and index == row)]
        if threshold is not None:
            others = [
                (index, distance) for index, distance in others if distance <= threshold + 10**-_DECIMALS
            ]
        lists.append(others[:k])
    return lists


def listed(neighbors: list[list[Any]]) -> list[NeighborList]:
    """Return a search's `neighbors` in the form that `nearest_in` gives."""
    return [[(found["index"], round(found["distance"], _DECIMALS)) for found in row] for row in neighbors]

"""Places text beside nodes, where it covers nothing."""

import numpy as np

from solvers.presentation.drawing.marks import Spot
from solvers.presentation.drawing.style import text_width

# Between a caption and its node. It clears the tips and the glow of an edited node.
_GAP_SHARE, _MIN_GAP = 0.4, 1.5  # of the node's half height, and in pixels
# A caption at a corner comes closer on both axes, as nodes are round.
_DIAGONAL = 0.8


class CaptionPlacer:
    """Hands out places in a pane, first come first served, that cover no obstacle and no earlier caption."""

    def __init__(self, obstacles: list[Spot], width: float, height: float) -> None:
        self._size = complex(width, height)
        self._centres = np.array([spot.centre for spot in obstacles], np.complex128)
        self._radii = np.array([complex(spot.rx, spot.ry) for spot in obstacles], np.complex128)

    def take(self, spot: Spot, text: str, font_size: float, away: complex, is_needed: bool) -> complex | None:
        """Return a caption's centre, relative to its node, on the free side nearest the direction `away`.

        If no side is free, return None, or the least covered side for a caption that `is_needed`.
        """
        radii, gap = (
            complex(text_width(text, font_size) / 2, font_size / 2),
            max(_GAP_SHARE * spot.ry, _MIN_GAP),
        )
        across, down = spot.rx + radii.real + gap, spot.ry + radii.imag + gap
        sides = [down * 1j, -down * 1j, complex(across), complex(-across)]
        sides += [_DIAGONAL * complex(x, y) for x in (across, -across) for y in (down, -down)]
        sides.sort(key=lambda side: -(side / abs(side) * away.conjugate()).real)
        collisions = self._collisions(spot.centre + np.array(sides), radii)
        if collisions.min() and not is_needed:
            return None
        best = sides[collisions.argmin()]
        self._centres = np.append(self._centres, spot.centre + best)
        self._radii = np.append(self._radii, radii)
        return best

    def _collisions(self, centres: np.ndarray, radii: complex) -> np.ndarray:
        """Count what a box at each centre would cover. Leaving the pane is worse than covering everything."""
        apart, needed = self._centres - centres[:, None], self._radii + radii
        covered = np.sum((np.abs(apart.real) < needed.real) & (np.abs(apart.imag) < needed.imag), axis=1)
        low, high = centres - radii, self._size - centres - radii
        is_outside = np.min([low.real, low.imag, high.real, high.imag], axis=0) < 0
        return np.where(is_outside, len(self._centres) + 1, covered)


def along(start: complex, end: complex, radius: float) -> list[Spot]:
    """Return obstacles of this radius that cover a line."""
    steps = int(abs(end - start) / (2 * radius)) + 2
    return [Spot(point, radius, radius) for point in np.linspace(start, end, steps).tolist()]


def free_directions(centres: dict[int, complex], edges: list[tuple[int, ...]]) -> dict[int, complex]:
    """Return for each node the direction that leads away from its edges. Loops are drawn above."""
    away = dict.fromkeys(centres, 0j)
    for a, b in edges:
        if step := centres[b] - centres[a]:
            away[a] -= step / abs(step)
            away[b] += step / abs(step)
        else:
            away[a] += 1j
    return away

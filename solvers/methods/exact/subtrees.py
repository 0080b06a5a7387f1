"""Represents the open subtrees of a depth-first search, which threads pass on and a checkpoint keeps."""

from typing import Any, NamedTuple, Self

import numpy as np

from solvers.kernels.arrays import Floats, Ints

FORMAT = "depth-first/1"
MAX_FRONTIER_NUMBERS = 100_000  # keeps a checkpoint small enough to store often
_DEPTH_KEPT = 3 / 4  # at each try to get below that; more loses less work, and takes more tries


class Subtrees(NamedTuple):
    """Holds tree nodes along one path, the deepest last. Each is `path[:depth - 1]` and then `image`."""

    path: Ints
    depth: Ints
    image: Ints
    bound: Floats

    @classmethod
    def single(cls, path: Ints, bound: float) -> Self:
        """Return the one subtree at the end of `path`."""
        return cls.from_lists([path, [len(path)], [path[-1] if len(path) else -1], [bound]])

    @classmethod
    def from_lists(cls, lists: list[Any]) -> Self:
        path, depth, image, bound = lists
        return cls(
            np.array(path, np.int32),
            np.array(depth, np.int32),
            np.array(image, np.int32),
            np.array(bound, float),
        )

    def select(self, chosen: Any) -> "Subtrees":
        """Return a copy with the nodes that a mask or an array of indices chooses."""
        depth = self.depth[chosen]
        return Subtrees(
            self.path[: depth.max(initial=0)].copy(), depth, self.image[chosen], self.bound[chosen]
        )

    def cut(self, depth: int) -> "Subtrees":
        """Return these subtrees with the nodes below `depth` replaced by their ancestor there."""
        deeper = self.depth > depth
        if not deeper.any():
            return self
        depths = np.append(self.depth[~deeper], depth)
        images = np.append(self.image[~deeper], self.path[depth - 1])
        bounds = np.append(self.bound[~deeper], self.bound[deeper].max())
        return Subtrees.from_lists([self.path[:depth], depths, images, bounds])


def to_frontier(order: Ints, open_subtrees: list[Subtrees]) -> dict[str, Any] | None:
    """Return the subtrees as JSON of bounded size, or None if they cannot be made to fit.

    Where the size forces a cut, a resumed search repeats some of the deepest work.
    """
    depth = len(order)
    while sum(len(column) for subtrees in open_subtrees for column in subtrees) > MAX_FRONTIER_NUMBERS:
        depth = int(depth * _DEPTH_KEPT)
        if depth == 0:
            return None
        open_subtrees = [subtrees.cut(depth) for subtrees in open_subtrees]
    lists = [[column.tolist() for column in subtrees] for subtrees in open_subtrees]
    return {"format": FORMAT, "order": order.tolist(), "subtrees": lists}


def from_frontier(frontier: Any) -> tuple[Ints, list[Subtrees]] | None:
    """Return the order and the subtrees, or None if there is no frontier that this version can read."""
    if not isinstance(frontier, dict) or frontier.get("format") != FORMAT:
        return None
    return np.array(frontier["order"], np.int32), [
        Subtrees.from_lists(lists) for lists in frontier["subtrees"]
    ]

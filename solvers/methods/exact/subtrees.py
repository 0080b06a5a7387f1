"""Open subtrees of a depth-first search, as threads pass them on and as a checkpoint keeps them."""

from typing import Any, NamedTuple, Self

import numpy as np

from solvers.kernels.arrays import Floats, Ints

FORMAT = "depth-first/1"
MAX_FRONTIER_NUMBERS = 100_000


class Subtrees(NamedTuple):
    """Tree nodes that hang off one path, the deepest last. Each is `path[:depth - 1]` and then `image`."""

    path: Ints
    depth: Ints
    image: Ints
    bound: Floats

    @classmethod
    def single(cls, path: Ints, bound: float) -> Self:
        return cls.from_lists([path, [len(path)], [path[-1] if len(path) else -1], [bound]])

    @classmethod
    def from_lists(cls, lists: list[Any]) -> Self:
        path, depth, image = (np.array(numbers, np.int32) for numbers in lists[:3])
        return cls(path, depth, image, np.array(lists[3], float))

    def select(self, chosen: Any) -> "Subtrees":
        """A copy with the nodes of a mask."""
        depth = self.depth[chosen]
        return Subtrees(
            self.path[: depth.max(initial=0)].copy(), depth, self.image[chosen], self.bound[chosen]
        )

    def cut(self, depth: int) -> "Subtrees":
        """With the nodes below `depth` replaced by their ancestor there, which covers them all."""
        deeper = self.depth > depth
        if not deeper.any():
            return self
        depths = np.append(self.depth[~deeper], depth)
        images = np.append(self.image[~deeper], self.path[depth - 1])
        bounds = np.append(self.bound[~deeper], self.bound[deeper].max())
        return Subtrees.from_lists([self.path[:depth], depths, images, bounds])


def to_frontier(order: Ints, open_subtrees: list[Subtrees]) -> dict[str, Any] | None:
    """JSON of bounded size. Where that forces a cut, a resumed search repeats some of the deepest work."""
    depth = len(order)
    while sum(len(column) for subtrees in open_subtrees for column in subtrees) > MAX_FRONTIER_NUMBERS:
        depth = 3 * depth // 4
        if depth == 0:
            return None
        open_subtrees = [subtrees.cut(depth) for subtrees in open_subtrees]
    lists = [[column.tolist() for column in subtrees] for subtrees in open_subtrees]
    return {"format": FORMAT, "order": order.tolist(), "subtrees": lists}


def from_frontier(frontier: Any) -> tuple[Ints, list[Subtrees]] | None:
    """The order and the subtrees, or None if there is no frontier that this version can read."""
    if not isinstance(frontier, dict) or frontier.get("format") != FORMAT:
        return None
    return np.array(frontier["order"], np.int32), [
        Subtrees.from_lists(lists) for lists in frontier["subtrees"]
    ]

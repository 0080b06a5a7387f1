"""Runs one thread of a depth-first search."""

from typing import NamedTuple

import numpy as np

from solvers.kernels.clock import now
from solvers.kernels.jit import kernel
from solvers.methods.bounds.transport import private_zeros
from solvers.methods.exact.expansion import Branching, expand, new_branching
from solvers.methods.exact.partial_maps import PartialMapTree, offer_path
from solvers.methods.exact.subtrees import Subtrees
from solvers.model.problem import Problem
from solvers.search.incumbent import Incumbent, gain_cutoff, should_stop
from solvers.search.state import Search

# How long a thread searches before it publishes its bound and looks for idle threads.
_SLICE_SECONDS = 0.004
# The stack doubles, within these numbers of entries: clearing more at once would overrun the time limit.
_MIN_GROWTH, _MAX_GROWTH = 1024, 1 << 20


@kernel
def _descend(
    problem: Problem, tree: PartialMapTree, work: Branching, incumbent: Incumbent, stack: Subtrees, size: int
) -> tuple[int, int]:
    """Search from the top of the stack for one slice of time. Return its size and the nodes expanded."""
    path, depths, images, bounds = stack
    expanded, until = 0, now() + _SLICE_SECONDS
    while 0 < size <= len(bounds) - len(work.child):
        if bounds[size - 1] < gain_cutoff(incumbent):
            size -= 1
            continue
        depth = depths[size - 1]
        if depth > 0:
            path[depth - 1] = images[size - 1]
        children = expand(problem, tree, work, incumbent, path, depth)
        if children < 0:
            break
        size -= 1
        for at in range(children - 1, -1, -1):
            depths[size], images[size], bounds[size] = depth + 1, work.child[at], work.bound[at]
            size += 1
        expanded += 1
        if should_stop(incumbent) or now() > until:
            break
    return size, expanded


class WaitingSubtrees(NamedTuple):
    """Holds subtrees that are not on the stack yet, with their highest bound and their load."""

    bound: float
    load: int
    subtrees: Subtrees


class DfsThread:
    """Holds one thread's stack, and the subtrees that wait until the stack is empty."""

    def __init__(self, search: Search, tree: PartialMapTree) -> None:
        self._search, self._tree, self._work = search, tree, new_branching(tree)
        path = private_zeros((len(tree.order),), np.int32)
        self._stack = Subtrees(path, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        self._size = 0
        self._waiting: list[WaitingSubtrees] = []  # the best last
        self.expanded = 0

    @property
    def has_work(self) -> bool:
        return bool(self._size or self._waiting)

    @property
    def bound(self) -> float:
        """Return the highest bound of this thread's open subtrees."""
        waiting = self._waiting[-1].bound if self._waiting else -np.inf
        return float(self._stack.bound[: self._size].max(initial=waiting))

    @property
    def load(self) -> int:
        """Return the number of source nodes still to be matched, summed over all open paths."""
        return self._load(self._stack.depth[: self._size]) + sum(entry.load for entry in self._waiting)

    def take(self, given: list[Subtrees]) -> None:
        """Add subtrees to those that wait."""
        self._waiting += [
            WaitingSubtrees(subtrees.bound.max(), self._load(subtrees.depth), subtrees) for subtrees in given
        ]
        self._waiting.sort(key=lambda entry: entry.bound)

    def give_half(self) -> list[Subtrees]:
        """Give up every other open path in the order of their bounds, so that both halves hold good ones."""
        given = [entry.subtrees for entry in self._waiting[::2]]
        del self._waiting[::2]
        stack = self._live_stack()
        theirs = np.zeros(len(stack.bound), bool)
        theirs[np.argsort(-stack.bound, kind="stable")[1::2]] = True
        if theirs.any():
            given.append(stack.select(theirs))
            self._load_stack(stack.select(~theirs))
        return given

    def advance(self) -> None:
        """Search for a few milliseconds."""
        search = self._search
        if not self._size:
            self._load_stack(self._waiting.pop().subtrees)
        self._reserve(self._size + len(self._work.child))
        state = search.problem, self._tree, self._work, search.incumbent
        self._size, expanded = _descend(*state, self._stack, self._size)
        self.expanded += expanded

    def finish(self) -> list[Subtrees]:
        """Offer the current path as a map, and return all subtrees that are still open."""
        stack = self._live_stack()
        waiting = [entry.subtrees for entry in self._waiting if entry.bound >= self._search.gain_cutoff]
        if not len(stack.depth):
            return waiting
        offer_path(self._search, self._tree, stack.path[:-1])
        return [stack, *waiting]

    def _load(self, depths: np.ndarray) -> int:
        return len(self._tree.order) * len(depths) - int(depths.sum())

    def _live_stack(self) -> Subtrees:
        """Return a copy of the stack without the nodes whose bound is below the cutoff."""
        return self._stack.select(np.flatnonzero(self._stack.bound[: self._size] >= self._search.gain_cutoff))

    def _load_stack(self, subtrees: Subtrees) -> None:
        stack, size = self._stack, len(subtrees.depth)
        self._reserve(size)
        stack.path[: len(subtrees.path)] = subtrees.path
        stack.depth[:size] = subtrees.depth
        stack.image[:size] = subtrees.image
        stack.bound[:size] = subtrees.bound
        self._size = size

    def _reserve(self, size: int) -> None:
        if size > len(self._stack.bound):
            for column in (self._stack.depth, self._stack.image, self._stack.bound):
                column.resize(size + min(size + _MIN_GROWTH, _MAX_GROWTH), refcheck=False)

"""Holds the open subtrees of the search, which threads share by work stealing."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count
from threading import Lock
from typing import Any, NamedTuple

from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.auto.proof.relaxation import Relaxation

# Past either, threads dive (they search depth first), so that the frontier stops growing.
_BYTES_BEFORE_DIVING = 96 << 20
_SUBTREES_BEFORE_DIVING = 20_000
_MAX_SAVED_DECISIONS = 50_000  # keeps a checkpoint small enough to store often
_DEPTH_KEPT = 7 / 8  # at each try to get below that; close to 1, so that little work is lost
_FORMAT = "auto-1"


class Decision(NamedTuple):
    """Matches its one row to its one column if `matched`, or else forbids each row with each column."""

    matched: bool
    rows: tuple[int, ...]
    columns: tuple[int, ...]


@dataclass(slots=True)
class Subtree:
    """Stands for the maps that obey `decisions`. None of them gains more than `bound`."""

    bound: float
    decisions: tuple[Decision, ...]
    # Where to start from, and how many of the decisions that already obeys. Without one, the root will do.
    relaxation: Relaxation | None = None
    applied: int = 0
    bytes_held: int = 0
    bounder: Bounder | None = None  # whose relaxation that is


@dataclass(slots=True)
class _ThreadSubtrees:
    """Holds one thread's subtrees: a heap by bound, a stack for diving, and the one being expanded."""

    best_first: list[tuple[float, int, Subtree]] = field(default_factory=list)
    dive: list[Subtree] = field(default_factory=list)
    current: Subtree | None = None

    def subtrees(self) -> list[Subtree]:
        subtrees = [subtree for _, _, subtree in self.best_first] + self.dive
        if self.current:
            subtrees.append(self.current)
        return subtrees

    def top_bound(self) -> float:
        """Return the highest bound of the subtrees that wait."""
        diving = max((subtree.bound for subtree in self.dive), default=-math.inf)
        if not self.best_first:
            return diving
        _, _, best = self.best_first[0]
        return max(diving, best.bound)


class Frontier:
    """Holds the open subtrees by thread. A thread takes its own, or steals one with a higher bound."""

    def __init__(self, threads: int, subtrees: list[Subtree]) -> None:
        self._threads = [_ThreadSubtrees() for _ in range(threads)]
        self._lock = Lock()
        self._arrival = count()
        self._waiting = self._bytes = 0
        self.steals = 0
        self.finish(0, subtrees)

    def take(self, thread: int) -> Subtree | None:
        """Return the thread's next subtree, or None if none is waiting."""
        with self._lock:
            if not self._waiting:
                return None
            own = self._threads[thread]
            if own.dive:
                subtree = own.dive.pop()
            else:
                highest = max(self._threads, key=_ThreadSubtrees.top_bound)
                if not own.best_first or (highest.best_first and highest.top_bound() > own.top_bound()):
                    self.steals += 1
                    own = highest
                if own.best_first:
                    _, _, subtree = heapq.heappop(own.best_first)
                else:
                    subtree = own.dive.pop(0)
            self._waiting -= 1
            self._bytes -= subtree.bytes_held
            self._threads[thread].current = subtree
            return subtree

    def finish(self, thread: int, children: list[Subtree], dive: bool = False) -> float:
        """Replace the thread's current subtree by `children`, and return the highest open bound."""
        with self._lock:
            own = self._threads[thread]
            own.current = None
            diving = dive or self._bytes > _BYTES_BEFORE_DIVING or self._waiting > _SUBTREES_BEFORE_DIVING
            for child in children:
                if child is not children[-1] and self._bytes > 2 * _BYTES_BEFORE_DIVING:
                    child.relaxation, child.applied, child.bytes_held = None, 0, 0
                self._waiting += 1
                self._bytes += child.bytes_held
                if diving:
                    own.dive.append(child)
                else:
                    heapq.heappush(own.best_first, (-child.bound, -next(self._arrival), child))
            return max(
                max(own.top_bound(), own.current.bound if own.current else -math.inf) for own in self._threads
            )

    def is_empty(self) -> bool:
        with self._lock:
            return not self._waiting and not any(own.current for own in self._threads)

    def saved(self, cutoff: float) -> dict[str, Any]:
        """Return the subtrees that reach `cutoff` as JSON. If they are too many, return their ancestors."""
        subtrees = [subtree for own in self._threads for subtree in own.subtrees() if subtree.bound >= cutoff]
        depth = max((len(subtree.decisions) for subtree in subtrees), default=0)
        while True:
            bounds: dict[tuple[Decision, ...], float] = {}
            for subtree in subtrees:
                path = subtree.decisions[:depth]
                bounds[path] = max(subtree.bound, bounds.get(path, -math.inf))
            if sum(map(len, bounds)) <= _MAX_SAVED_DECISIONS:
                break
            depth = int(depth * _DEPTH_KEPT)
        numbers: dict[Decision, int] = {}
        paths = [[numbers.setdefault(decision, len(numbers)) for decision in path] for path in bounds]
        decisions = [[matched, list(rows), list(columns)] for matched, rows, columns in numbers]
        return {"format": _FORMAT, "decisions": decisions, "paths": paths, "bounds": list(bounds.values())}


def restore_subtrees(saved: Any) -> list[Subtree] | None:
    """Return the subtrees that `Frontier.saved` wrote, or None for anything else: the search starts over."""
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        return None
    decisions = [
        Decision(matched, tuple(rows), tuple(columns)) for matched, rows, columns in saved["decisions"]
    ]
    return [
        Subtree(bound, tuple(decisions[number] for number in path))
        for path, bound in zip(saved["paths"], saved["bounds"], strict=True)
    ]

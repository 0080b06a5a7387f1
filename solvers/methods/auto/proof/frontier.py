"""The open subtrees of the search, shared among threads by work stealing."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count
from threading import Lock
from typing import Any, NamedTuple

from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.auto.proof.relaxation import Relaxation

# Past either, threads dive, so that the frontier stops growing.
_BYTES_BEFORE_DIVING = 96 << 20
_SUBTREES_BEFORE_DIVING = 20_000
_MAX_SAVED_DECISIONS = 50_000
_FORMAT = "auto-1"


class Decision(NamedTuple):
    """The one row takes the one column if `matched`; if not, none of the rows takes any of the columns."""

    matched: bool
    rows: tuple[int, ...]
    columns: tuple[int, ...]


@dataclass(slots=True)
class Subtree:
    bound: float
    decisions: tuple[Decision, ...]
    # Where to start from, and how many of the decisions that already obeys. Without one, the root will do.
    relaxation: Relaxation | None = None
    applied: int = 0
    bytes_held: int = 0
    bounder: Bounder | None = None  # whose relaxation that is


@dataclass(slots=True)
class _ThreadSubtrees:
    """One thread's subtrees."""

    best_first: list[tuple[float, int, Subtree]] = field(default_factory=list)
    dive: list[Subtree] = field(default_factory=list)
    current: Subtree | None = None

    def subtrees(self) -> list[Subtree]:
        return [entry[2] for entry in self.best_first] + self.dive + ([self.current] if self.current else [])

    def top_bound(self) -> float:
        """Of those that wait."""
        diving = max((subtree.bound for subtree in self.dive), default=-math.inf)
        return max(diving, -self.best_first[0][0]) if self.best_first else diving


class Frontier:
    """Each thread works through its own subtrees, and steals from the thread with the highest bound."""

    def __init__(self, threads: int, subtrees: list[Subtree]) -> None:
        self._threads = [_ThreadSubtrees() for _ in range(threads)]
        self._lock = Lock()
        self._arrival = count()
        self._waiting = self._bytes = 0
        self.steals = 0
        self.finish(0, subtrees)

    def take(self, thread: int) -> Subtree | None:
        """The thread's next subtree, or None if none is waiting."""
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
                subtree = heapq.heappop(own.best_first)[2] if own.best_first else own.dive.pop(0)
            self._waiting -= 1
            self._bytes -= subtree.bytes_held
            self._threads[thread].current = subtree
            return subtree

    def finish(self, thread: int, children: list[Subtree], dive: bool = False) -> float:
        """Replace the thread's current subtree by `children`. Returns the highest open bound."""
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
        """The subtrees as JSON. Where they are too many, the deepest give way to their ancestors."""
        subtrees = [subtree for own in self._threads for subtree in own.subtrees() if subtree.bound >= cutoff]
        depth = max((len(subtree.decisions) for subtree in subtrees), default=0)
        while True:
            bounds: dict[tuple[Decision, ...], float] = {}
            for subtree in subtrees:
                path = subtree.decisions[:depth]
                bounds[path] = max(subtree.bound, bounds.get(path, -math.inf))
            if sum(map(len, bounds)) <= _MAX_SAVED_DECISIONS:
                break
            depth = depth * 7 // 8
        numbers: dict[Decision, int] = {}
        paths = [[numbers.setdefault(decision, len(numbers)) for decision in path] for path in bounds]
        decisions = [[matched, list(rows), list(columns)] for matched, rows, columns in numbers]
        return {"format": _FORMAT, "decisions": decisions, "paths": paths, "bounds": list(bounds.values())}


def restore_subtrees(saved: Any) -> list[Subtree] | None:
    """The subtrees that `Frontier.saved` wrote, or None for anything else: the search then starts over."""
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        return None
    decisions = [
        Decision(matched, tuple(rows), tuple(columns)) for matched, rows, columns in saved["decisions"]
    ]
    return [
        Subtree(bound, tuple(decisions[number] for number in path))
        for path, bound in zip(saved["paths"], saved["bounds"], strict=True)
    ]

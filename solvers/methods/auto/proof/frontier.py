"""Holds the open subtrees of the search, which threads share by work stealing, and workers by loans."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count, islice
from threading import RLock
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

    def waiting(self) -> Iterator[Subtree]:
        yield from (subtree for _, _, subtree in self.best_first)
        yield from self.dive

    def top_bound(self) -> float:
        """Return the highest bound of the subtrees that wait."""
        diving = max((subtree.bound for subtree in self.dive), default=-math.inf)
        if not self.best_first:
            return diving
        _, _, best = self.best_first[0]
        return max(diving, best.bound)


class _Loan(NamedTuple):
    """Holds lent subtrees. None of their maps that the borrower has yet to search gains above `bound`."""

    subtrees: list[Subtree]
    bound: float

    def remainder(self) -> list[Subtree]:
        return [Subtree(min(each.bound, self.bound), each.decisions) for each in self.subtrees]


class Frontier:
    """Holds the open subtrees by thread. A thread takes its own, or steals one with a higher bound."""

    def __init__(self, threads: int, subtrees: list[Subtree]) -> None:
        self._threads = [_ThreadSubtrees() for _ in range(threads)]
        self._lock = RLock()
        self._arrival = count()
        self._waiting = self._bytes = 0
        self._loans: dict[str, _Loan] = {}  # by borrower
        self._has_lent = False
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
            return self.job_bound()

    def open_bound(self) -> float:
        """Return the highest bound of the subtrees that wait, are being expanded, or are lent."""
        with self._lock:
            bound = max(
                max(own.top_bound(), own.current.bound if own.current else -math.inf) for own in self._threads
            )
            for loan in self._loans.values():
                bound = max(bound, loan.bound)
            return bound

    def job_bound(self) -> float:
        """Return a bound on the gain of every map that reaches the cutoff."""
        return self.open_bound()

    def is_empty(self) -> bool:
        with self._lock:
            return not (self._waiting or self._loans or any(own.current for own in self._threads))

    def saved(self, cutoff: float, max_decisions: int = _MAX_SAVED_DECISIONS) -> dict[str, Any]:
        """Return the open subtrees that reach `cutoff` as JSON, or their ancestors if they are too many."""
        with self._lock:
            subtrees = [subtree for own in self._threads for subtree in own.waiting()]
            subtrees += [own.current for own in self._threads if own.current]
            subtrees += [subtree for loan in self._loans.values() for subtree in loan.remainder()]
        return save_subtrees([subtree for subtree in subtrees if subtree.bound >= cutoff], max_decisions)

    # The methods below move subtrees between workers.

    @property
    def is_shared(self) -> bool:
        return self._has_lent

    def count_waiting(self, min_bound: float, limit: int) -> int:
        """Count the waiting subtrees that may move and reach `min_bound`, up to `limit`."""
        with self._lock:
            return len(list(islice(self._movable(min_bound), limit)))

    def add(self, subtrees: list[Subtree]) -> None:
        """Let these subtrees wait. They come from another worker, and so hold no relaxation."""
        with self._lock:
            self._waiting += len(subtrees)
            for subtree in subtrees:
                heapq.heappush(self._threads[0].best_first, (-subtree.bound, -next(self._arrival), subtree))

    def give_up(self, number: int, min_bound: float) -> list[Subtree]:
        """Remove and return up to `number` waiting subtrees: every other one of the largest."""
        if not number:
            return []
        with self._lock:
            largest = heapq.nlargest(
                2 * number, self._movable(min_bound), key=lambda each: (each.bound, -len(each.decisions))
            )[::2]
            chosen = set(map(id, largest))
            for own in self._threads:
                own.best_first = [entry for entry in own.best_first if id(entry[2]) not in chosen]
                heapq.heapify(own.best_first)
                own.dive = [subtree for subtree in own.dive if id(subtree) not in chosen]
            self._waiting -= len(largest)
            self._bytes -= sum(subtree.bytes_held for subtree in largest)
            return [Subtree(subtree.bound, subtree.decisions) for subtree in largest]

    def lend(self, borrower: str, number: int, min_bound: float) -> list[Subtree]:
        """Add up to `number` waiting subtrees to the borrower's loan, and return them."""
        with self._lock:
            lent = self.give_up(number, min_bound)
            if lent:
                earlier = self._loans[borrower].remainder() if borrower in self._loans else []
                self._loans[borrower] = _Loan(earlier + lent, max(each.bound for each in earlier + lent))
                self._has_lent = True
            return lent

    def settle_loan(
        self, borrower: str, bound: float, kept: list[Subtree] | None, returned: list[Subtree]
    ) -> None:
        """Take back `returned`, and lower the loan to `bound`. `kept` replaces its subtrees, unless None."""
        with self._lock:
            self.add(returned)
            earlier = self._loans.pop(borrower, None)
            if kept is None and earlier:
                kept = earlier.subtrees
            if kept:
                self._loans[borrower] = _Loan(kept, bound)

    def recall(self, borrower: str) -> None:
        """End the borrower's loan, and let what is left of it wait here."""
        with self._lock:
            if borrower in self._loans:
                self.add(self._loans.pop(borrower).remainder())

    def _movable(self, min_bound: float) -> Iterator[Subtree]:
        """Yield the waiting subtrees that reach `min_bound`, but for the root, which has one owner."""
        waiting = (subtree for own in self._threads for subtree in own.waiting())
        return (subtree for subtree in waiting if subtree.bound >= min_bound and subtree.decisions)


def save_subtrees(subtrees: list[Subtree], max_decisions: int = _MAX_SAVED_DECISIONS) -> dict[str, Any]:
    """Return the subtrees as JSON. If their decisions are too many, return their ancestors."""
    depth = max((len(subtree.decisions) for subtree in subtrees), default=0)
    while True:
        bounds: dict[tuple[Decision, ...], float] = {}
        for subtree in subtrees:
            path = subtree.decisions[:depth]
            bounds[path] = max(subtree.bound, bounds.get(path, -math.inf))
        if sum(map(len, bounds)) <= max_decisions:
            break
        depth = int(depth * _DEPTH_KEPT)
    numbers: dict[Decision, int] = {}
    paths = [[numbers.setdefault(decision, len(numbers)) for decision in path] for path in bounds]
    decisions = [[matched, list(rows), list(columns)] for matched, rows, columns in numbers]
    return {"format": _FORMAT, "decisions": decisions, "paths": paths, "bounds": list(bounds.values())}


def restore_subtrees(saved: Any) -> list[Subtree] | None:
    """Return the subtrees that `save_subtrees` wrote, or None for anything else: the search starts over."""
    if not isinstance(saved, dict) or saved.get("format") != _FORMAT:
        return None
    decisions = [
        Decision(matched, tuple(rows), tuple(columns)) for matched, rows, columns in saved["decisions"]
    ]
    return [
        Subtree(bound, tuple(decisions[number] for number in path))
        for path, bound in zip(saved["paths"], saved["bounds"], strict=True)
    ]

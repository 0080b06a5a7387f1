"""Shares work among moves by how well each has done. Work is counted, never timed, in about nanoseconds."""

from collections import defaultdict
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple


class MoveWeight(NamedTuple):
    usual: float
    least: float  # what is left of it after many runs in vain


@dataclass
class MoveStatistics:
    runs: int = 0
    work: float = 0.0
    luck: float = 1.0


class MoveSelector:
    """Of all threads."""

    def __init__(self) -> None:
        self.records: defaultdict[str, MoveStatistics] = defaultdict(MoveStatistics)
        self.work = self._work_at_best = 0.0
        self._lock = Lock()

    def begin(self, shares: dict[str, MoveWeight]) -> tuple[str, int]:
        """The move that has had the least of its share, and how often it has run."""

        def behind(name: str) -> float:
            record, share = self.records[name], shares[name]
            return (record.work + 1) / max(share.usual * record.luck, share.least)

        with self._lock:
            record = self.records[name := min(shares, key=behind)]
            record.runs += 1
            record.work += record.work / record.runs + 1e5  # so that other threads choose otherwise
            return name, record.runs - 1

    def end(self, name: str, work: float, improved: bool) -> None:
        with self._lock:
            record = self.records[name]
            record.work = max(record.work - record.work / (record.runs + 1), 0.0) + work
            record.luck = min(3.0, 1.5 * max(record.luck, 0.5)) if improved else 0.8 * record.luck
            self.work += work
            if improved:
                self._work_at_best = self.work

    def is_idle(self, patience: float) -> bool:
        """Whether this much work, and half of what came before, has found no better map."""
        return self.work - self._work_at_best > max(patience, self._work_at_best / 2)

"""Lends a search's open subtrees to helpers, and takes in their maps and bounds.

A lent subtree stays in the coordinator's `Frontier`, and so in its bound and its checkpoint, until a report
says what became of it. A helper that disappears therefore takes nothing with it.
"""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from solvers.methods.auto.proof.frontier import Frontier, restore_subtrees, save_subtrees
from solvers.methods.auto.sharing.maps import MapExchange
from solvers.methods.auto.sharing.messages import (
    MAX_COUNTED_SUBTREES,
    Reply,
    Report,
    signature_of,
    signatures_agree,
)
from solvers.search.state import Search

# A worker with fewer subtrees waiting gets more, so that they arrive before it has none.
_FEW_WAITING = 6
# A moved subtree starts from the root's iterate, which doubles its cost. So many hardly count.
_MAX_MOVED = 128
# Subtrees also move to a worker that has under this share of another's. Early on they are large, so few must.
_UNEVEN = 0.5
# A subtree holds up the job's bound if it is within this share of the gap from the highest.
_PRIORITY_SHARE_OF_GAP = 0.25
# Two workers with equally good maps may keep different ones, whose gains differ by less than this share of
# the rounding error. So may their cutoffs.
_SAME_CUTOFF = 0.25

# The time between exchanges. A subtree takes about four to move, which must be little of the job's time so
# far. Many helpers, or large maps, make it longer so as to limit the load on the coordinator and the broker.
_MIN_INTERVAL, _MAX_INTERVAL, _INTERVAL_SHARE_OF_AGE = 0.015, 0.25, 0.005
_INTERVAL_PER_HELPER, _INTERVAL_PER_MAPPED_NODE = 0.005, 2e-6
# While every worker has this many subtrees waiting, none will soon need more, and exchanges come more slowly.
_MANY_WAITING, _INTERVAL_WITH_MANY_WAITING = 100, 0.1


@dataclass
class _Borrower:
    """Holds what the coordinator knows of one helper."""

    maps: MapExchange
    reply: Reply | None = None  # the last one
    waiting: int | None = None
    expanded: int = 0


class Coordinator:
    """Answers the reports of a search's helpers. One thread calls it, while the search runs on others."""

    def __init__(self, search: Search) -> None:
        self._search, self._started = search, time.monotonic()
        self._signature = signature_of(search)
        self._helpers: dict[str, _Borrower] = {}
        self._all_have_work = False
        self._max_helpers = self._expanded = self._lent = 0

    @property
    def interval(self) -> float:
        """Return the seconds to wait until the next exchange."""
        helpers, age = len(self._helpers), time.monotonic() - self._started
        usual = max(_MIN_INTERVAL, _INTERVAL_SHARE_OF_AGE * age, _INTERVAL_PER_HELPER * helpers)
        if self._all_have_work:
            usual = max(usual, _INTERVAL_WITH_MANY_WAITING)
        return max(min(usual, _MAX_INTERVAL), _INTERVAL_PER_MAPPED_NODE * self._search.shape[0] * helpers)

    def exchange(self, reports: Mapping[str, Report], present: Collection[str]) -> dict[str, Reply]:
        """Take in the reports, by helper, and return the replies to the helpers that are `present`.

        The loans of all others are recalled. A report that comes again gets the same reply again.
        """
        fresh = [name for name, report in reports.items() if self._take_in(name, report)]
        self._max_helpers = max(self._max_helpers, len(self._helpers))
        for name in self._helpers.keys() - present:
            self._forget(name)
        self._answer({name: reports[name].number for name in fresh if name in present})
        replies = {}
        for name in reports.keys() & present:
            reply = self._helpers[name].reply if name in self._helpers else None
            replies[name] = reply or Reply(reports[name].number, 0.0, 0.0, 0.0, is_dismissal=True)
        return replies

    def recall_all(self) -> None:
        """Take back every loan, so that the search can end without its helpers."""
        for name in list(self._helpers):
            self._forget(name)

    def saved_subtrees(self) -> dict[str, Any] | None:
        """Return the open subtrees, lent ones too, as a checkpoint has them, or None without a tree."""
        search = self._search
        if self._frontier is None:
            return None
        frontier = self._frontier.saved(search.gain_cutoff)
        return {
            "frontier": frontier,
            "pruned_below": search.gain_cutoff,
            "base_cost": search.problem.base_cost,
        }

    def add_stats(self, stats: dict[str, Any]) -> None:
        """Add the helpers' part to a result's `stats`."""
        stats["workers"] = 1 + self._max_helpers
        if self._lent:
            stats["nodes"] = stats.get("nodes", 0) + self._expanded
            stats["lent"] = self._lent

    @property
    def _frontier(self) -> Frontier | None:
        frontier: Frontier | None = self._search.open_subtrees
        return frontier

    def _take_in(self, name: str, report: Report) -> bool:
        """Apply a report, unless it is a repeat or is about another problem. Return whether it is new."""
        search, frontier = self._search, self._frontier
        if not signatures_agree(report.signature, self._signature):
            return False
        helper = self._helpers.setdefault(name, _Borrower(MapExchange(search)))
        if helper.reply and report.number <= helper.reply.number:
            return False
        # The map comes first: it raises the cutoff to the one against which the helper has pruned.
        helper.maps.take_in(report.image)
        self._expanded += report.expanded - helper.expanded
        helper.waiting, helper.expanded = report.waiting, report.expanded
        if frontier is None or report.waiting is None:
            return True
        returned = restore_subtrees(report.returned) or []
        if report.missed_reply and helper.reply:
            returned += restore_subtrees(helper.reply.lent) or []
        cutoff = search.gain_cutoff + _SAME_CUTOFF * search.problem.rounding_error
        # With a higher cutoff than ours, the helper has dropped subtrees that `kept` does not cover.
        kept = restore_subtrees(report.kept) if report.cutoff <= cutoff else None
        is_closed = report.is_dry and report.cutoff <= cutoff
        frontier.settle_loan(name, report.loan_bound, [] if is_closed else kept, returned)
        if report.is_dry:
            frontier.recall(name)
        return True

    def _forget(self, name: str) -> None:
        """Drop a helper, and take back its loan."""
        del self._helpers[name]
        if self._frontier:
            self._frontier.recall(name)

    def _answer(self, numbers: Mapping[str, int]) -> None:
        """Write the replies to these helpers' reports."""
        search = self._search
        gap = max(search.bound - search.gain_cutoff, 0.0)
        margin = max(_PRIORITY_SHARE_OF_GAP * gap, search.problem.gain_granularity)
        priority_bound = max(search.bound - margin, search.gain_cutoff)
        replies = {}
        for name, number in numbers.items():
            helper = self._helpers[name]
            helper.reply = Reply(number, self.interval, search.bound, priority_bound, helper.maps.outgoing())
            replies[name] = helper.reply
        if self._frontier and replies:
            self._rebalance(self._frontier, replies, priority_bound)

    def _rebalance(self, frontier: Frontier, replies: Mapping[str, Reply], priority_bound: float) -> None:
        """Lend subtrees to the helpers that have few, and ask the others for some if ours are few."""
        waiting = {name: each.waiting for name, each in self._helpers.items() if each.waiting is not None}
        own = frontier.count_waiting(priority_bound, MAX_COUNTED_SUBTREES)
        all_take_subtrees = len(waiting) == len(self._helpers)
        self._all_have_work = all_take_subtrees and min([own, *waiting.values()]) >= _MANY_WAITING
        enough = max(_FEW_WAITING, _UNEVEN * own)
        short_of_work = sum(count < enough for count in waiting.values())
        answered = sorted(replies.keys() & waiting, key=waiting.__getitem__)
        for name in answered:
            if waiting[name] < min(enough, own):
                share = max((own - waiting[name]) // (short_of_work + 1), 0 if waiting[name] else 1)
                lent = frontier.lend(name, min(share, _MAX_MOVED), priority_bound)
                replies[name].lent = save_subtrees(lent) if lent else None
                waiting[name] += len(lent)
                self._helpers[name].waiting = waiting[name]
                own, short_of_work, self._lent = own - len(lent), short_of_work - 1, self._lent + len(lent)
        shortfall = sum(max(_FEW_WAITING - count, 0) for count in [own, *waiting.values()])
        most = max(waiting.values(), default=0)
        if own < _UNEVEN * most:
            shortfall += (most - own) // 2
        for name in reversed(answered):
            if shortfall > 0 and not replies[name].lent:
                replies[name].wanted = min(max(waiting[name] - own, 0) // 2, _MAX_MOVED)
                shortfall -= replies[name].wanted

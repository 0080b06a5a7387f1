"""Searches the subtrees that a coordinator lends, or else looks for better maps."""

import math
import time
from typing import Any

from solvers.methods.auto.proof.frontier import Frontier, Subtree, restore_subtrees, save_subtrees
from solvers.methods.auto.sharing.maps import MapExchange
from solvers.methods.auto.sharing.messages import MAX_COUNTED_SUBTREES, Reply, Report, signature_of
from solvers.methods.auto.strategy import AutoSearch
from solvers.search.state import Search, SearchThread

# Some reports list the subtrees that the helper keeps, so that its work outlasts it. The interval between two
# is a multiple of the time that listing takes, and has a minimum.
_INTERVAL_PER_LISTING_SECOND, _MIN_LISTING_SECONDS = 100, 0.5
_MAX_LISTED_DECISIONS = 10_000  # about 100 kB


class BorrowedFrontier(Frontier):
    """Holds a helper's subtrees. They are only part of the tree, so they bound nothing, and more may come."""

    def job_bound(self) -> float:
        return math.inf

    def is_empty(self) -> bool:
        return False

    @property
    def is_shared(self) -> bool:
        return True


class Helper:
    """Runs a helper's search on threads of its own, while the caller passes its reports and their replies."""

    def __init__(self, search: Search) -> None:
        self._search, self._maps = search, MapExchange(search)
        self._frontier = BorrowedFrontier(search.threads, [])
        self._auto: AutoSearch | None = None
        self._number, self._priority_bound = 0, -math.inf
        self._returned: list[Subtree] = []  # until a reply shows that the coordinator has them
        self._has_reply, self._listing_due = True, 0.0
        self._thread: SearchThread | None = None

    def start(self) -> None:
        """Start the search on a thread."""
        self._thread = SearchThread(self._search, self._work)

    @property
    def has_ended(self) -> bool:
        """Return whether the search has met a stopping rule, or has failed."""
        return self._search.should_stop

    def stop(self) -> None:
        """End the search and wait for its threads. Raise the error of one that failed."""
        self._search.stop()
        if self._thread:
            self._thread.join()
            self._thread.raise_error()

    def report(self, is_last: bool = False) -> Report:
        """Return the next report. Only the last, which follows `stop`, may come before a reply is read."""
        search, frontier = self._search, self._frontier
        # Threads drop subtrees as the cutoff rises, and the cutoff rises with the map. So these three are
        # read in this order: each then covers whatever has left the one before.
        kept = self._list_kept() if is_last or time.monotonic() >= self._listing_due else None
        open_bound = frontier.open_bound()
        cutoff = search.gain_cutoff
        image = self._maps.outgoing(again=not self._has_reply)
        takes_subtrees = search.open_subtrees is frontier
        self._number += 1
        report = Report(
            number=self._number,
            signature=signature_of(search),
            cutoff=cutoff,
            loan_bound=max(open_bound, cutoff),
            waiting=frontier.count_waiting(self._priority_bound, MAX_COUNTED_SUBTREES)
            if takes_subtrees
            else None,
            expanded=self._auto.subtrees_expanded if self._auto else 0,
            image=image,
            returned=save_subtrees(self._returned) if self._returned else None,
            kept=kept,
            is_dry=open_bound == -math.inf,
            missed_reply=not self._has_reply,
        )
        self._has_reply = False
        return report

    def take_in(self, reply: Reply) -> None:
        """Apply the reply to the last report."""
        self._has_reply, self._priority_bound = True, reply.priority_bound
        self._maps.take_in(reply.image)
        self._search.offer_bound(reply.bound)
        self._returned = self._frontier.give_up(reply.wanted, reply.priority_bound)
        self._frontier.add(restore_subtrees(reply.lent) or [])

    def _list_kept(self) -> dict[str, Any]:
        started = time.monotonic()
        kept = self._frontier.saved(self._search.gain_cutoff, _MAX_LISTED_DECISIONS)
        self._listing_due = started + max(
            _MIN_LISTING_SECONDS, _INTERVAL_PER_LISTING_SECOND * (time.monotonic() - started)
        )
        return kept

    def _work(self) -> None:
        search = self._search
        if search.is_sparse:
            # Imported here, as a dense search never loads these kernels.
            from solvers.methods.auto.large.strategy import improve_maps

            improve_maps(search)  # type: ignore[arg-type]
        else:
            self._auto = AutoSearch(search.problem, search)
            self._auto.explore_borrowed(self._frontier)

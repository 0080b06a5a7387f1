"""Coordinates the helpers of a pair, on a thread beside the search of the worker that holds the pair."""

import threading
import time
from contextlib import suppress
from typing import Any

from redis import RedisError

from solvers.library.sharing import new_coordinator
from solvers.methods.auto.sharing.messages import Report
from workers.attempt import Attempt
from workers.store.encoding import dumps
from workers.store.messages import Message, exchange_as_coordinator

# A search that ends sooner never touches the broker for helpers, which would need this long to be of use.
_SECONDS_BEFORE_RECRUITING = 0.4
_RECRUITING_SECONDS = 0.25  # between two looks for idle workers
# The open subtrees are stored for a successor. The interval is a multiple of the time that storing takes.
_MIN_SAVING_SECONDS, _INTERVAL_PER_SAVING_SECOND = 2.0, 100


class Coordination:
    """Exchanges messages with an attempt's helpers, from `start` until `close`."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        self._closed = threading.Event()
        self._coordinator: Any = None

    def start(self, search: Any) -> None:
        """Begin to coordinate this search, which is about to run."""
        threading.Thread(target=self._run, args=(search,), name="coordination", daemon=True).start()

    def close(self) -> None:
        """End the exchanges, without waiting for a broker that may be away."""
        self._closed.set()

    def add_stats(self, stats: dict[str, Any]) -> None:
        """Add the helpers' part to a result's `stats`, if the search ran long enough to have any."""
        if self._coordinator:
            self._coordinator.add_stats(stats)

    def _run(self, search: Any) -> None:
        if self._closed.wait(_SECONDS_BEFORE_RECRUITING):
            return
        self._coordinator = new_coordinator(search)
        try:
            self._exchange_until_closed()
        finally:
            self._coordinator.recall_all()

    def _exchange_until_closed(self) -> None:
        attempt, coordinator = self._attempt, self._coordinator
        replies: dict[str, Message] = {}
        recruiting_due, saving_due = 0.0, time.monotonic() + _MIN_SAVING_SECONDS
        while not self._closed.is_set():
            now = time.monotonic()
            with suppress(RedisError):  # The same replies go out again.
                mail = exchange_as_coordinator(
                    attempt.context.store, attempt.token, replies, recruit=now >= recruiting_due
                )
                if mail is None:
                    return
                if now >= recruiting_due:
                    recruiting_due = now + _RECRUITING_SECONDS
                had_replies = bool(replies)
                reports = {helper: Report.from_json(report) for helper, report in mail.reports.items()}
                answers = coordinator.exchange(reports, mail.present)
                replies = {helper: vars(reply) for helper, reply in answers.items()}
                if replies and not had_replies:
                    continue  # so that they go out at once
            if now >= saving_due:
                self._save_subtrees()
                saving_due = now + max(
                    _MIN_SAVING_SECONDS, _INTERVAL_PER_SAVING_SECOND * (time.monotonic() - now)
                )
            self._closed.wait(coordinator.interval)

    def _save_subtrees(self) -> None:
        """Store the open subtrees, so that the work of all helpers outlasts a coordinator that is killed."""
        subtrees = self._coordinator.saved_subtrees()
        if subtrees and not self._closed.is_set():
            self._attempt.save({"subtrees": dumps(subtrees)})

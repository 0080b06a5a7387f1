"""Helps with a pair that another worker holds, until that one ends or other work waits."""

import time
from contextlib import suppress
from typing import Any

from redis import RedisError

from solvers.library.sharing import new_helper
from solvers.methods.auto.sharing.messages import Reply
from workers.attempt import Attempt
from workers.store.encoding import loads, problem
from workers.store.messages import exchange_as_helper
from workers.stored_request import read_request

# The stored time of the job lags behind its coordinator's. A helper that is cut off ends this much later.
_GRACE_SECONDS = 1.0
_FIRST_INTERVAL = 0.01  # between two looks at the broker, until a reply gives one


def help_with_pair(attempt: Attempt) -> None:
    """Search beside the pair's coordinator, and exchange maps and subtrees with it."""
    request, limits, time_limit, spent, waived, checkpoint = attempt.read(
        "request", "limits", "time_limit", "spent:0", "waived", "checkpoint"
    )
    if request is None:  # deleted since the claim
        return attempt.complete({})
    attempt.deadline = attempt.started + float(time_limit) - float(spent or 0) + _GRACE_SECONDS
    checked = read_request(request, limits, waived)
    helper = new_helper(
        checked,
        threads=attempt.context.threads,
        seconds=attempt.deadline - time.monotonic(),
        seed=checked.request.seed + attempt.token.serial,
        checkpoint=loads(checkpoint) if checkpoint else None,
    )
    helper.start()
    try:
        is_dismissed = _exchange_until_done(attempt, helper)
    finally:
        helper.stop()
    if is_dismissed:
        return attempt.fail(problem(409, "The helper's version or problem is not the coordinator's."))
    if not attempt.lost:
        with suppress(RedisError):  # The coordinator then takes back what it lent.
            exchange_as_helper(attempt.context.store, attempt.token, vars(helper.report(True)), send=True)
    attempt.complete({})


def _exchange_until_done(attempt: Attempt, helper: Any) -> bool:
    """Send reports and apply their replies until the helper must leave. Return whether it was dismissed."""
    report, is_stored, interval = vars(helper.report()), False, _FIRST_INTERVAL
    while not (attempt.should_stop() or helper.has_ended):
        with suppress(RedisError):
            mail = exchange_as_helper(attempt.context.store, attempt.token, report, send=not is_stored)
            attempt.obey(mail.verdict)
            is_stored = mail.has_report
            if mail.reply:
                reply = Reply.from_json(mail.reply)
                if reply.is_dismissal:
                    return True
                helper.take_in(reply)
                report, is_stored, interval = vars(helper.report()), False, reply.interval
                continue  # so that it goes out at once
        time.sleep(interval)
    return False

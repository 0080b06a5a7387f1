"""Carries the messages between a pair's coordinator and its helpers, as `lua/helpers.lua` stores them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from workers.store.encoding import dumps, loads
from workers.store.jobs import Store
from workers.store.queues import FencingToken

Message = dict[str, Any]  # JSON with a `number`


class CoordinatorMail(NamedTuple):
    """Holds what a coordinator finds in the store. Helpers go by their tokens."""

    present: set[str]
    reports: dict[str, Message]  # those without a reply, also of helpers that have just left


class HelperMail(NamedTuple):
    """Holds what a helper finds in the store."""

    verdict: str  # `go`, `stop`, `yield` or `lost`, as for a renewal
    has_report: bool  # A broker that restarts may have lost it.
    reply: Message | None


def exchange_as_coordinator(
    store: Store, token: FencingToken, replies: Mapping[str, Message], *, recruit: bool
) -> CoordinatorMail | None:
    """Store the replies, and return the helpers' reports. Return None if the lease is lost."""
    encoded = {helper: _encode(reply) for helper, reply in replies.items()}
    verdict, *words = store.run("coordinate", encoded, token=str(token), recruit=recruit)
    if verdict == "lost":
        return None
    helpers = list(zip(words[::3], words[1::3], words[2::3], strict=True))
    return CoordinatorMail(
        present={helper for helper, state, _ in helpers if state == "present"},
        reports={helper: _decode(report) for helper, _, report in helpers if report},
    )


def exchange_as_helper(store: Store, token: FencingToken, report: Message, *, send: bool) -> HelperMail:
    """Store the report if `send` is set, and look for its reply."""
    fields = {"report": _encode(report)} if send else {}
    verdict, stored_number, reply = store.run("report", fields, token=str(token), number=report["number"])
    return HelperMail(verdict, int(stored_number) == report["number"], _decode(reply) if reply else None)


def _encode(message: Message) -> bytes:
    return b"%d %b" % (message["number"], dumps(message))


def _decode(stored: str) -> Message:
    message: Message = loads(stored.partition(" ")[2])
    return message

"""Plays a worker's part against a store."""

import threading

from workers.attempt import Attempt, Workplace
from workers.store.jobs import Budget, Policy
from workers.store.queues import PAIR, Ticket

POLICY = Policy(job_ttl=100, max_attempts=2, max_queue=1000, max_stored_bytes=2**30)
BUDGET = Budget("this machine", 2**30)


def pop(store, kind=PAIR):
    return store.queues.by_kind[kind].pop_job_id() if store.queues.by_kind[kind].count else None


def claim(store, ticket, budget=BUDGET, lease=100):
    return store.claim(Ticket.parse(ticket), "", lease, budget)


def take(store, lease=100, kind=PAIR):
    ticket = pop(store, kind)
    claimed = claim(store, ticket, lease=lease)
    assert claimed.verdict in ("go", "stop")
    place = Workplace(store, 1, lease, threading.Event(), BUDGET)
    return Attempt(place, Ticket.parse(ticket), claimed)

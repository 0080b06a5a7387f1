"""Acts as a worker against a store, one step at a time."""

import threading

from workers.attempt import Attempt, WorkerContext
from workers.store.job_types import Budget, Policy
from workers.store.queues import PAIR, FencingToken

POLICY = Policy(job_ttl=100, max_attempts=2, max_queue=1000, max_stored_bytes=2**30)
BUDGET = Budget("this machine", 2**30)


def pop(store, kind=PAIR):
    """Pop the next token of this kind, or return None."""
    return store.queues.by_kind[kind].pop_job_id() if store.queues.by_kind[kind].count else None


def claim(store, token, budget=BUDGET, lease=100):
    return store.claim(FencingToken.parse(token), "", lease, budget)


def take(store, lease=100, kind=PAIR):
    """Pop and claim the next token, and return its attempt."""
    token = pop(store, kind)
    claimed = claim(store, token, lease=lease)
    assert claimed.verdict in ("go", "stop")
    context = WorkerContext(store, 1, lease, threading.Event(), BUDGET)
    return Attempt(context, FencingToken.parse(token), claimed)

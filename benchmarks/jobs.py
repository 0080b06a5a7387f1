"""Builds requests for the service's tests, and checks what must hold for every stream of events."""

from itertools import pairwise

import networkx as nx

TINY = {"source": {"edges": [[1, 2], [2, 3]]}, "target": {"edges": [[1, 2], [2, 3], [3, 1]]}}
TINY_DISTANCE = 1


def hard_request(time_limit=100, nodes=60, edges=350, **fields):
    """Return a request with two unrelated random graphs, far beyond proof."""
    source, target = (
        nx.node_link_data(nx.gnm_random_graph(nodes, edges, seed), edges="edges") for seed in (1, 2)
    )
    return {"source": source, "target": target, "time_limit": time_limit, "threads": 1, **fields}


def start_searching(service, request=None):
    """Submit a hard job, and return its id once it has stored a path."""
    job_id = service.submit(request or hard_request())
    next(event for event in service.events(job_id) if event.name == "bound")
    return job_id


def next_status(events, status):
    """Read a stream up to a change to this status, and return the events that were read."""
    read = []
    for event in events:
        read.append(event)
        if event.name == "status" and event.data["status"] == status:
            return read
    raise AssertionError(f"The stream ended before the job was {status}: {read[-1:]}")


def check_stream(events):
    """Check that bounds are monotone, and that one `result` comes last and agrees. Return the job."""
    ids = [event.id for event in events]
    assert ids == sorted(set(ids))
    assert [event.name for event in events].index("result") == len(events) - 1
    bounds = [event.data for event in events if event.name == "bound"]
    for before, after in pairwise(bounds):
        assert after["upper_bound"] <= before["upper_bound"]
        assert after["lower_bound"] >= before["lower_bound"]
        assert after["elapsed"] >= before["elapsed"]
        assert ("node_map" in after) == (after["upper_bound"] < before["upper_bound"])
    job = events[-1].data
    assert "node_map" in bounds[0]
    assert bounds[-1]["upper_bound"] == job["result"]["distance"]
    assert bounds[-1]["lower_bound"] == job["result"]["lower_bound"]
    return job

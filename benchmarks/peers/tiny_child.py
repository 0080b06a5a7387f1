"""Times loops over tiny pairs, as a script, with the library of the checkout that its argument names."""

import importlib
import json
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import networkx as nx


def _call_for(entry: str, request: dict[str, Any]) -> Callable[[], float]:
    """Return the call that a user of this entry would make for the pair, which gives its distance."""
    anyged = importlib.import_module("anyged")
    if entry == "solve":
        return lambda: anyged.solve(**request).distance
    graphs = [nx.node_link_graph(request[side], edges="edges") for side in ("source", "target")]
    if entry == "graph_edit_distance":
        return partial(anyged.graph_edit_distance, *graphs)
    (node,), (edge,) = (request["costs"][kind]["compare"] for kind in ("node", "edge"))
    matches = {"node_match": lambda a, b: a[node] == b[node], "edge_match": lambda a, b: a[edge] == b[edge]}
    return partial(anyged.graph_edit_distance, *graphs, **matches)


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    for line in sys.stdin:
        entry, requests = json.loads(line)
        answers = []
        for call in [_call_for(entry, request) for request in requests]:
            started = time.perf_counter()
            answers.append((call(), time.perf_counter() - started))
        print(json.dumps(answers), flush=True)

"""Runs NetworkX's depth-first search."""

import time
from functools import partial

import networkx as nx

from benchmarks.pairs import Pair
from benchmarks.reference_costs import rules_for
from benchmarks.runs import Bounds, Run


def solve(pair: Pair, time_limit: float) -> Run:
    source, target = (nx.node_link_graph(graph, edges="edges") for graph in (pair.source, pair.target))
    costs = {}
    for kind, rule in rules_for(pair.costs)._asdict().items():
        costs[f"{kind}_subst_cost"] = rule.cost
        costs[f"{kind}_del_cost"] = partial(rule.cost, target=None)
        costs[f"{kind}_ins_cost"] = partial(rule.cost, None)
    started = time.perf_counter()
    progress = [
        Bounds(time.perf_counter() - started, float(cost))
        for _, _, cost in nx.optimize_edit_paths(source, target, timeout=time_limit, **costs)
    ]
    seconds = time.perf_counter() - started
    if not progress:
        return Run(pair, seconds)
    distance, proved = progress[-1].upper, seconds < time_limit
    return Run(pair, seconds, distance, distance if proved else 0.0, proved, progress)

"""Finds where a pattern lies in a larger graph, or the place that needs the fewest edits to hold it."""

from pathlib import Path

import networkx as nx

from anyged import solve

# Payments between accounts. The pattern is money that comes back to a firm through a shell and a person.
payments = nx.DiGraph()
for route in ("Acme Bank Cole Dana", "Acme Echo Fay Bank", "Dana Gale Hill Ivy Gale", "Cole Fay"):
    nx.add_path(payments, route.split())
KINDS = {"firm": "Acme Bank Gale", "shell": "Echo Hill", "person": "Cole Dana Fay Ivy"}
for kind, accounts in KINDS.items():
    payments.add_nodes_from(accounts.split(), kind=kind)

pattern = nx.cycle_graph(KINDS, nx.DiGraph)
nx.set_node_attributes(pattern, {kind: kind for kind in KINDS}, "kind")

result = solve(pattern, payments, costs="subgraph")

print("edits needed:", result.distance)
print({role: account for role, account in result.node_map if role is not None})
Path("find_pattern.svg").write_text(result.to_svg(), encoding="utf-8")

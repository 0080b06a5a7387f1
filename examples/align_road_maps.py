"""Aligns two surveys of a town that share no ids, by where their junctions lie and how they are joined."""

import random
from pathlib import Path

import networkx as nx

from anyged import solve

BLOCK_METRES, NOISE_METRES = 100, 8


def survey(town: nx.Graph, seed: int) -> nx.Graph:
    """Return the town as one survey sees it: with its own ids, and each position a little off."""
    rng = random.Random(seed)
    ids = dict(zip(town, rng.sample(range(1000), len(town)), strict=True))
    surveyed = nx.relabel_nodes(town, ids)
    for (column, row), junction in ids.items():
        x, y = (rng.gauss(BLOCK_METRES * place, NOISE_METRES) for place in (column, row))
        surveyed.add_node(junction, x=x, y=y)
    return surveyed


town = nx.grid_2d_graph(7, 5)
old = survey(town, seed=1)
town.remove_edge((2, 2), (3, 2))  # a street is closed,
nx.add_path(town, [(6, 1), (7, 2), (6, 3)])  # and a bypass is built
new = survey(town, seed=2)

# Costs are in metres: a junction is taken as moved if that is cheaper than deleting one and inserting one.
costs = {
    "node": {"insert": 40, "delete": 40, "substitute": {"metric": "euclidean", "attributes": ["x", "y"]}},
    "edge": {"insert": 20, "delete": 20},
}
result = solve(old, new, costs=costs)

print("proved:", result.optimal)
print(sorted(f"{edit['op']} {edit['kind']}" for edit in result.edit_path if edit["op"] != "substitute"))
Path("align_road_maps.svg").write_text(result.to_svg(), encoding="utf-8")

"""Checks the costs in bulk, the nearest labels and the stars in blocks, on nodes with names or embeddings."""

import math
import random

import networkx as nx
import numpy as np
import pytest

from anyged import solve
from solvers.costs.tables import cost_table
from solvers.methods.auto.large.best_partners import PartnerFinder
from solvers.methods.auto.large.bounds import stars, stars_in_blocks
from solvers.methods.auto.large.bounds.star_shapes import pair_shapes
from solvers.methods.auto.large.bounds.stars_in_blocks import StarsInBlocks, half_gains
from solvers.methods.auto.large.maps.near_labels import NearLabels
from solvers.methods.auto.large.subgraphs import node_gain_table
from solvers.model.sparse import bulk_costs
from solvers.model.sparse.bulk_costs import BulkCosts
from tests.solvers.methods.auto.conftest import Case
from tests.solvers.methods.auto.large.conftest import sparse_search
from tests.support.strategies import random_request

pytestmark = pytest.mark.usefixtures("small_blocks")

TERMS = [
    {"metric": "levenshtein", "attributes": ["name"], "weight": 0.7},
    {"metric": "levenshtein", "attributes": ["tags"]},
    {"metric": "multiset", "attributes": ["tags"]},
    *(
        {"metric": metric, "attributes": ["v"], "weight": 1.5}
        for metric in ("cosine", "euclidean", "manhattan")
    ),
]


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(bulk_costs, "_PAIRS_PER_BLOCK", 0)
    monkeypatch.setattr(bulk_costs, "_MIN_BLOCK_ROWS", 4)
    monkeypatch.setattr(bulk_costs, "_MAX_SERIAL_PRODUCT", 250)
    monkeypatch.setattr(stars_in_blocks, "_PARTNERS_PER_PASS", 2)


def rich_request(rng, nodes=6, scale=1.0, offset=0.0):
    """Return a request with any graphs and constraints, whose nodes are compared by some of `TERMS`."""
    request = {}
    while not all(request.get(side, {}).get("nodes") for side in ("source", "target")):
        request = random_request(rng, nodes, 4)
    for node in request["source"]["nodes"] + request["target"]["nodes"]:
        node["name"], node["tags"] = (
            "".join(rng.choices("abc", k=rng.randrange(6))),
            rng.choices([-1, -2], k=2),
        )
        node["v"] = [offset + scale * rng.choice([0, 0, 1, 1 + 1e-7]) for _ in range(10)]
        node["group"] = rng.randrange(2)
    rule = {"insert": rng.choice([0.5, 2]), "delete": 1, "substitute": rng.sample(TERMS, rng.randint(1, 2))}
    if rng.random() < 0.3:
        rule["mismatch"] = {"attributes": ["group"], "cost": 0.5}
    if rng.random() < 0.3 and not request.get("anchors"):
        rule["require"] = ["group"]
    return request | {"costs": {"node": rule, "edge": {"insert": rng.choice([0.5, 2])}}}


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-30, 0), (1e9, 0), (1e-3, 1e9)])
def test_no_cost_in_bulk_is_above_the_true_one(scale, offset):
    close = 0
    for seed in range(40):
        pair = sparse_search(rich_request(random.Random(seed), 9, scale, offset)).pair
        table = cost_table(pair.costs.node, pair.source.labelled.nodes, pair.target.labelled.nodes).substitute
        true, costs = table[np.ix_(pair.source.node_label, pair.target.node_label)], BulkCosts(pair)
        assert sorted(np.concatenate(costs.blocks)) == list(range(len(true)))
        for block, nodes in [*enumerate(costs.blocks)] * 2:  # the second time, from the kept distances
            bounds = costs.lower_bounds(block)
            assert (bounds <= true[nodes] * (1 + 1e-15)).all()
            close += bounds.sum() > 0.99 * true[nodes].sum()
    assert close > 10


@pytest.mark.usefixtures("tables")
def test_the_nearest_labels_are_those_of_the_whole_table():
    for seed in range(30):
        search = sparse_search(rich_request(random.Random(seed), 20))
        near = NearLabels(PartnerFinder(search))
        assert near.find_more(math.inf) == math.prod(search.shape) and near.is_complete
        gain = node_gain_table(
            search.problem, *(np.arange(n, dtype=np.int32) for n in search.shape), search.incumbent
        )
        gain = np.pad(gain, ((0, 0), (0, 8)), constant_values=-np.inf)  # which the place -1 reads
        np.testing.assert_allclose(
            np.take_along_axis(gain, near.places, 1), -np.sort(-gain)[:, :8], atol=1e-12
        )
        seeds = near.seeds()
        assert len(set(seeds[seeds >= 0])) == (seeds >= 0).sum()


@pytest.mark.usefixtures("tables")
@pytest.mark.parametrize("has_pairings", [True, False])
@pytest.mark.parametrize("max_blocks", [1, 3, math.inf])
def test_stars_in_blocks_never_cut_off_the_best_map_wherever_they_stop(has_pairings, max_blocks):
    class StoppingFinder(PartnerFinder):
        blocks_done = 0

        def find(self, *arguments):
            if self.blocks_done == max_blocks:
                search.stop()
            self.blocks_done += 1
            return super().find(*arguments)

    for seed in range(30):
        request = rich_request(random.Random(seed))
        search, case = sparse_search(request), Case(request)
        best = search.problem.base_cost - (case.problem.fixed_cost + case.problem.base_cost - case.best)
        pairings = pair_shapes(search.problem, search.incumbent) if has_pairings else None
        has_stopped = search.should_stop  # nothing can be gained
        bound = StarsInBlocks(search, StoppingFinder(search), half_gains(search, pairings), unit=2.0)
        bound.solve()
        assert best - 1e-7 <= bound.bound and (bound.bound < math.inf or has_stopped)


def test_stars_in_blocks_reach_the_bound_of_the_tables():
    for seed in range(40):
        search = sparse_search(rich_request(random.Random(seed), 25))
        pairings = pair_shapes(search.problem, search.incumbent)
        expected = stars.solve_stars(search.problem, pairings, search.incumbent).bound
        bound = StarsInBlocks(search, PartnerFinder(search), half_gains(search, pairings), unit=2.0)
        bound.solve()
        assert bound.bound == pytest.approx(expected) or search.should_stop


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("metric", ["levenshtein", "cosine"])
def test_noisy_labels_on_small_components_are_matched_and_proved(metric, threads, monkeypatch):
    """No two labels are equal, and edges lead nowhere, so only the nearest labels find the partners."""
    monkeypatch.setattr(stars, "_MAX_CLASS_PAIRS", 0)
    nodes, rng = 1200, np.random.default_rng(0)
    order, labels = rng.permutation(nodes).tolist(), rng.integers(-13, 13, (nodes, 16))
    noisy = labels + (np.arange(16) == 0)
    graphs = []
    for names, rows in ((range(nodes), labels), (order, noisy)):
        graph = nx.empty_graph(nodes)
        graph.add_edges_from(zip(names[::2], names[1::2], strict=True))
        nx.set_node_attributes(graph, dict(zip(names, rows.tolist(), strict=True)), "v")
        graphs.append(graph)
    term = {"metric": metric, "attributes": ["v"], "weight": 1 if metric == "levenshtein" else 8}
    result = solve(*graphs, costs={"node": {"substitute": term}}, time_limit=60, threads=threads)
    assert result.optimal
    assert dict(map(tuple, result.node_map)) == dict(enumerate(order))

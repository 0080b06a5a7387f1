"""Checks the search for maps on dense graphs whose edges have weights."""

import itertools

import numpy as np
import pytest

from solvers.methods.auto.large.maps.pair_profile import PairProfile
from solvers.methods.auto.local.annealing import count_accepted_losses
from solvers.methods.auto.local.improver import Improver, typical_edge_gain
from solvers.requests.checking import check_request
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.solvers.methods.auto.large.conftest import sparse_search
from tests.support.folding import fold_request


def weighted_request(source, target, removal):
    """Return the request for two symmetric matrices of weights, in which 0 is no edge."""
    graphs = [
        {
            "nodes": list(range(len(weights))),
            "edges": [
                {"source": i, "target": j, "w": weights.item(i, j)}
                for i, j in np.argwhere(np.triu(weights)).tolist()
            ],
        }
        for weights in (source, target)
    ]
    edge = {"insert": removal, "delete": removal, "substitute": {"metric": "manhattan", "attributes": ["w"]}}
    return {"source": graphs[0], "target": graphs[1], "costs": {"edge": edge}}


def symmetric(weights):
    return np.triu(weights, 1) + np.triu(weights, 1).T


def dense_search(request):
    folded = fold_request(check_request(request))
    return Search(folded.problem, folded.removal, StoppingRules(120))


def test_escapes_count_every_losing_swap():
    rng = np.random.default_rng(0)
    source, target = (symmetric(rng.integers(0, 6, (7, 7))) for _ in range(2))
    search, image = dense_search(weighted_request(source, target, 9)), np.arange(7, dtype=np.int32)
    losses = []
    for i, j in itertools.permutations(range(7), 2):
        swapped = image.copy()
        swapped[[i, j]] = j, i
        losses.append(search.offer_map(image) - search.offer_map(swapped))
    temperatures, escapes = np.array([20.0, 5.0]), np.zeros(2)
    count_accepted_losses(search.problem, search.incumbent, image, temperatures, escapes)
    expected = [sum(np.exp(-loss / each) for loss in losses if loss > 0) for each in temperatures]
    assert escapes == pytest.approx(expected, abs=1e-3)


def test_annealing_cools_far_below_a_gain_that_every_map_has():
    """Every map of two complete graphs keeps all edges, so their removal says nothing of the temperature."""
    rng = np.random.default_rng(0)
    source, order = symmetric(rng.integers(1, 10, (24, 24))), rng.permutation(24)
    search = dense_search(weighted_request(source, source[order][:, order], 150))
    improver = Improver(search.problem, search, typical_edge_gain(search.problem), thread=0)
    for _ in range(5):
        improver.from_best()
    assert search.best_gain == search.problem.base_cost


def test_graduated_assignment_finds_both_a_map_and_its_mirror_image():
    rng, half = np.random.default_rng(0), 40
    within, across = (
        symmetric(rng.geometric(0.2, (half, half)) * (rng.random((half, half)) < p)) for p in (0.4, 0.1)
    )
    mirrored = np.block([[within, across], [across, within]])
    source, target = (mirrored + symmetric(rng.random(mirrored.shape) < 0.02) for _ in range(2))
    profile = PairProfile(sparse_search(weighted_request(source, target, {"attribute": "w"})))
    first = profile.soft_matching.graduate(hot=8.0)
    second = profile.soft_matching.graduate(hot=8.0, avoided=first)
    nodes = list(range(2 * half))
    assert sorted([first.tolist(), second.tolist()]) == [nodes, nodes[half:] + nodes[:half]]

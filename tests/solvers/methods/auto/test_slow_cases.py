"""Checks small requests whose proofs take thousands of subtrees without the cuts, orbits and reductions."""

import json
from pathlib import Path

import pytest

from anyged import solve

CASES = {case["name"]: case for case in json.loads(Path(__file__).with_name("slow-cases.json").read_text())}
DISTANCES = {
    "dear_edges_cheap_labels": 190_027,
    "wheel_and_cycle_binary_step": 91 / 1024,
    "equal_cliques_with_anchors": 185,
}


@pytest.mark.parametrize("name", CASES)
def test_the_tree_stays_small(name):
    result = solve(**CASES[name]["request"], threads=1, time_limit=120)
    assert (result.distance, result.optimal) == (DISTANCES[name], True)
    assert result.stats["nodes"] < 600

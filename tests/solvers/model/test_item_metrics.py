"""Holds the compiled metrics on sequences and sets against the tables of `costs.metrics`."""

import random

import numpy as np
import pytest

from solvers.costs.tables import cost_table
from solvers.model.sparse import records
from solvers.model.sparse.costs_on_demand import substitutions
from solvers.model.sparse.folding import SparsePair
from solvers.requests.checking import check_request

LENGTHS = (0, 1, 2, 5, 20, 63, 64, 65, 128, 129, 200)  # around the ends of words of 64 bits


def text(rng, alphabet="abé語😀"):
    return "".join(rng.choices(alphabet, k=rng.choice(LENGTHS)))


def tokens(rng):
    return rng.choices(range(-2, 3000), k=rng.choice(LENGTHS))  # so many that their numbers have two digits


TABLE = {"a": {"b": 0.25, "c": 3, "a": 0.5}, "b": {"a": 0.75, "1": 2}, "absent": {"a": 9}}
TERMS = {
    "text": ({"metric": "levenshtein"}, text),
    "near texts": ({"metric": "levenshtein"}, lambda rng: text(rng, "aaaaaaab")),
    "tokens": ({"metric": "levenshtein"}, tokens),
    "text or letters": ({"metric": "levenshtein"}, lambda rng: rng.choice([str, list])(text(rng))),
    "multiset": ({"metric": "multiset"}, lambda rng: list(text(rng))),
    "sets": ({"metric": "jaccard"}, tokens),
    "bits or sets": (
        {"metric": "jaccard"},
        lambda rng: rng.choices([0, 1, *[2] * rng.randrange(2)], k=rng.choice([0, 4, 9])),
    ),
    "table": ({"metric": "table", "table": TABLE, "default": 7}, lambda rng: rng.choice([*"abcd1", 1, None])),
    "embedding": ({"metric": "cosine"}, lambda rng: [rng.gauss(0, 1) for _ in range(19)]),
}


def folded(terms, source_values, target_values):
    source, target = (
        {"nodes": [{"id": at, "v": value, "x": at % 3} for at, value in enumerate(values)], "edges": []}
        for values in (source_values, target_values)
    )
    checked = check_request({"source": source, "target": target, "costs": {"node": {"substitute": terms}}})
    return SparsePair(checked.labelled_source, checked.labelled_target, checked.costs)


def assert_costs_agree(pair):
    rows, columns = pair.nodes.source, pair.nodes.target
    costs = substitutions(pair.on_demand, rows.repeat(len(columns)), np.tile(columns, len(rows)))
    table = cost_table(pair.costs.node, pair.source.labelled.nodes, pair.target.labelled.nodes).substitute
    np.testing.assert_allclose(costs, table.ravel(), rtol=1e-14)


@pytest.fixture(autouse=True)
def without_tables(monkeypatch):
    monkeypatch.setattr(records, "_MAX_CALLS", 0)
    monkeypatch.setattr(records, "_MAX_MEASURES", 0)


@pytest.mark.parametrize("name", TERMS)
def test_a_sum_of_metrics_costs_the_same_as_in_a_table_and_never_calls_python(name):
    (term, draw), rng = TERMS[name], random.Random(0)
    terms = [{"metric": "manhattan", "attributes": ["x"]}, term | {"attributes": ["v"], "weight": 0.5}]
    pair = folded(terms, *([draw(rng) for _ in range(40)] for _ in range(2)))
    assert_costs_agree(pair)
    assert not pair.needs_callback and not pair.callback.calls


@pytest.mark.parametrize(("length", "others"), [(1000, 0), (9000, 50)])
def test_very_long_texts_go_through_the_callback(length, others):
    short = [str(number) for number in range(others)]
    pair = folded([{"metric": "levenshtein", "attributes": ["v"]}], ["a" * length, *short], ["ab" * 300])
    assert_costs_agree(pair)
    assert pair.needs_callback

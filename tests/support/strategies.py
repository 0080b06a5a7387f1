"""Makes random requests of every kind that the brute force can evaluate."""

import itertools
import random

from hypothesis import strategies as st

COST_SCALES = ([1], [0, 1, 2, 3], [0, 0.1, 0.825, 2.75, 5.5, 7], None)


def random_graph(rng, nodes, directed=False, multigraph=False, loops=False, labels=2, density=None):
    density = rng.choice([0.2, 0.5, 0.8]) if density is None else density
    pairs = list((itertools.permutations if directed else itertools.combinations)(range(nodes), 2))
    pairs += [(node, node) for node in range(nodes) if loops]
    edges = [
        {"source": a, "target": b, "label": rng.randrange(labels)}
        for a, b in (pair if directed or rng.random() < 0.5 else pair[::-1] for pair in pairs)
        if rng.random() < density
        for _ in range(rng.choice([1, 1, 2, 3]) if multigraph else 1)
    ]
    rng.shuffle(edges)
    listed = [{"id": node, "label": rng.randrange(labels)} for node in range(nodes)]
    rng.shuffle(listed)
    return {"directed": directed, "multigraph": multigraph, "nodes": listed, "edges": edges}


def random_rule(rng, rows, columns):
    """Return costs that may be zero, asymmetric or non-metric: by label, or one for each element."""
    scale = rng.choice(COST_SCALES)

    def cost():
        return rng.choice(scale) if scale else rng.random() * 3

    if rng.random() < 0.7:
        rule = {"insert": cost(), "delete": cost(), "substitute": cost()}
        return rule | ({"require": ["label"]} if rng.random() < 0.1 else {})
    return {
        "insert": {"vector": [cost() for _ in range(columns)]},
        "delete": {"vector": [cost() for _ in range(rows)]},
        "substitute": {"matrix": [[2 * cost() for _ in range(columns)] for _ in range(rows)]},
    }


def random_request(rng, max_nodes=5, min_nodes=0):
    shape = {"directed": rng.random() < 0.4, "labels": rng.choice([1, 2, 3])}
    source, target = (
        random_graph(
            rng,
            max(rng.randint(min_nodes, max_nodes), rng.randint(min_nodes, max_nodes)),
            multigraph=rng.random() < 0.2,
            loops=rng.random() < 0.3,
            **shape,
        )
        for _ in range(2)
    )
    costs = {
        kind: random_rule(rng, len(source[f"{kind}s"]), len(target[f"{kind}s"])) for kind in ("node", "edge")
    }
    request = {"source": source, "target": target, "costs": costs}
    pairs = [[a["id"], b["id"]] for a in source["nodes"] for b in target["nodes"]]
    if pairs and rng.random() < 0.25 and "require" not in costs["node"]:
        diagonal = zip(source["nodes"], target["nodes"], strict=False)
        request["anchors"] = [[a["id"], b["id"]] for a, b in diagonal][: rng.randint(1, 2)]
    if pairs and rng.random() < 0.25:
        allowed = [pair for pair in pairs if pair not in request.get("anchors", [])]
        request["forbidden"] = [pair for pair in allowed if rng.random() < 0.3]
    return request


def requests(max_nodes=5, min_nodes=0):
    """Return a strategy of requests drawn from a seed, which spreads them better than drawing each part."""
    return st.integers(0, 2**32).map(lambda seed: random_request(random.Random(seed), max_nodes, min_nodes))

"""Provides pairs of large graphs: those of the data folder, and fresh ones that no tuning has seen."""

import ast
import gzip
import json
import random
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from benchmarks.audit import map_cost
from benchmarks.pairs import NodeLink, Pair, shuffled


class LargePair(NamedTuple):
    """Holds a pair whose `known` is the best known distance. A fresh one has no bound or baseline."""

    family: str
    pair: Pair
    lower_bound: float = 0.0
    baseline: float | None = None


def listed_pairs(shared: Path) -> Iterator[LargePair]:
    for file in sorted((shared / "pairs").glob("*.json.gz")):
        with gzip.open(file) as stream:
            for entry in json.load(stream):
                pair = Pair(
                    entry["name"], entry["source"], entry["target"], entry["costs"], entry["distance"]
                )
                yield LargePair(file.name.split(".")[0], pair, entry["lower_bound"], entry["baseline"])


def _node_link(graph: nx.Graph) -> NodeLink:
    return nx.node_link_data(nx.convert_node_labels_to_integers(graph), edges="edges")


def edited(
    family: str, name: str, graph: NodeLink | nx.Graph, removed: int, added: int, seed: int
) -> LargePair:
    """Return the graph paired with a copy that has some edges removed and others added."""
    graph = graph if isinstance(graph, dict) else _node_link(graph)
    rng, ids = random.Random(seed), [node["id"] for node in graph["nodes"]]
    edges = rng.sample(graph["edges"], len(graph["edges"]) - removed)
    taken = {frozenset((edge["source"], edge["target"])) for edge in graph["edges"]}
    while len(taken) < len(graph["edges"]) + added:
        if frozenset(ends := rng.sample(ids, 2)) not in taken:
            taken.add(frozenset(ends))
            edges.append({"source": ends[0], "target": ends[1]})
    target = shuffled(graph | {"edges": edges}, seed)
    return LargePair(family, Pair(name, shuffled(graph, seed + 1), target, known=removed + added))


def _syntax_tree(trees: list[ast.AST]) -> NodeLink:
    """Return the trees as one graph. Ids are those of the objects, which stay as the trees are edited."""
    nodes, edges = [], []
    for tree in trees:
        for node in ast.walk(tree):
            if isinstance(node, ast.stmt | ast.expr | ast.mod | ast.arg | ast.arguments | ast.keyword):
                name = getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "name", "")
                nodes.append({"id": id(node), "kind": f"{type(node).__name__} {name}"})
                for field, value in ast.iter_fields(node):
                    children = value if isinstance(value, list) else [value]
                    edges += [{"source": id(node), "target": id(child), "field": field} for child in children]
    ids = {node["id"] for node in nodes}
    return {"directed": True, "nodes": nodes, "edges": [edge for edge in edges if edge["target"] in ids]}


def rewritten_library(nodes: int, seed: int) -> LargePair:
    """Pair modules of the running Python with a copy that drops or moves 2% of the statements."""
    rng, trees, count = random.Random(seed), [], 0
    files = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    for file in rng.sample(files, len(files)):
        if count > 0.95 * nodes or file.stat().st_size > 30 * (nodes - count):
            continue
        tree = ast.parse(file.read_bytes())
        if count + (size := len(_syntax_tree([tree])["nodes"])) <= nodes:
            trees, count = [*trees, tree], count + size
    source = _syntax_tree(trees)
    everything = [node for tree in trees for node in ast.walk(tree)]
    bodies = [node.body for node in everything if isinstance(getattr(node, "body", None), list)]
    simple = [(body, each) for body in bodies for each in body if not hasattr(each, "body")]
    for body, statement in rng.sample(simple, len(simple) // 50):
        body.remove(statement)
        if rng.random() < 0.5:
            rng.choice(bodies).append(statement)
    target = _syntax_tree(trees)
    known = map_cost(Pair("", source, target), {node["id"]: node["id"] for node in target["nodes"]})
    pair = Pair(f"library-{nodes}", shuffled(source, seed), shuffled(target, seed + 1), known=known)
    return LargePair("syntax-trees", pair)


def fresh_pairs(shared: Path, seed: int) -> Iterator[LargePair]:
    """Yield generated pairs, whose known distance is the cost of the edits that were made."""
    yield from (rewritten_library(nodes, seed) for nodes in (1_500, 10_000, 100_000))
    networks = {each.pair.name: each.pair for each in listed_pairs(shared) if each.pair.costs == "unit"}
    for name, side, removed, added in (
        ("yeast-5", "source", 0.15, 0.05),
        ("highschool-99", "source", 0.15, 0.1),
        ("voles-99", "source", 0.1, 0.1),
        ("acm-dblp", "target", 0.1, 0.05),
        ("yeast-human", "source", 0.2, 0.0),
        ("RNorvegicus-SPombe", "target", 0.1, 0.02),
    ):
        if name in networks:
            graph = getattr(networks[name], side)
            counts = (round(share * len(graph["edges"])) for share in (removed, added))
            yield edited("networks", f"{name} -{removed:.0%} +{added:.0%}", graph, *counts, seed)
    for name, graph in (
        ("grid-30x50", nx.grid_2d_graph(30, 50)),
        ("grid-100x100", nx.grid_2d_graph(100, 100)),
        ("torus-30x30", nx.grid_2d_graph(30, 30, periodic=True)),
        ("cube-12", nx.grid_graph((12, 12, 12))),
        ("triangles-2000", nx.triangular_lattice_graph(44, 86, with_positions=False)),
        ("hexagons-3000", nx.hexagonal_lattice_graph(38, 38, with_positions=False)),
        ("cubic-3000", nx.random_regular_graph(3, 3000, seed)),
        ("quartic-1000", nx.random_regular_graph(4, 1000, seed)),
    ):
        yield edited("meshes", name, graph, 14, 7, seed)

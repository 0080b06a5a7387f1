"""Checks what must hold for every result, whatever the method and however it stopped."""

from collections import Counter

import pytest

from anyged import solve
from tests.support.brute_force import ElementCosts, attributes, equal, key


def edge_ids(graph):
    """Return each edge's name in an edit path."""
    counts, ids = Counter(), []
    for edge in graph["edges"]:
        ends = [edge["source"], edge["target"]]
        pair = tuple(map(key, ends)) if graph.get("directed") else frozenset(map(key, ends))
        ids.append([*ends, edge.get("key", counts[pair])] if graph.get("multigraph") else ends)
        counts[pair] += 1
    return ids


class WorkingGraph:
    """Holds the source as it is edited. Nodes are named ("old", id) until the node map renames them."""

    def __init__(self, request, node_map):
        source, self.target = request["source"], request["target"]
        self.name = {
            key(a): key(b) if b is not None else ("old", key(a)) for a, b in node_map if a is not None
        }
        self.nodes = {self.name[key(node["id"])]: attributes(node, source) for node in source["nodes"]}
        self.edges = {
            ("old", key(name)): (self.name[key(name[0])], self.name[key(name[1])], attributes(edge, source))
            for name, edge in zip(edge_ids(source), source["edges"], strict=True)
        }

    def edit_node(self, edit, new):
        if edit["op"] == "insert":
            assert key(edit["target"]) not in self.nodes
            self.nodes[key(edit["target"])] = new
            return
        name = self.name[key(edit["source"])]
        if edit["op"] == "delete":
            assert not any(name in edge[:2] for edge in self.edges.values()), "a deleted node still has edges"
            del self.nodes[name]
        else:
            assert name == key(edit["target"])
            self.nodes[name] = new

    def edit_edge(self, edit, new):
        old = self.edges.pop(("old", key(edit["source"]))) if edit["op"] != "insert" else None
        if edit["op"] != "delete":
            ends = tuple(map(key, edit["target"][:2]))
            assert all(end in self.nodes for end in ends), "an edge comes before its ends"
            assert old is None or self.oriented(old[:2]) == self.oriented(ends)
            self.edges["new", key(edit["target"])] = (*ends, new)

    def oriented(self, ends):
        return tuple(ends) if self.target.get("directed") else frozenset(ends)

    def assert_is_target(self):
        def same(first, second):
            return first.keys() == second.keys() and all(equal(first[name], second[name]) for name in first)

        assert len(self.nodes) == len(self.target["nodes"])
        for node in self.target["nodes"]:
            assert same(self.nodes[key(node["id"])], attributes(node, self.target))
        left = [(self.oriented(edge[:2]), edge[2]) for edge in self.edges.values()]
        for edge in self.target["edges"]:
            ends, new = (
                self.oriented((key(edge["source"]), key(edge["target"]))),
                attributes(edge, self.target),
            )
            left.pop(next(at for at, (other, old) in enumerate(left) if other == ends and same(old, new)))
        assert not left


def check_path(request, result):
    """Assert that the edit path of `result` (JSON) turns the source into the target, at its stated costs."""
    source, target = request["source"], request["target"]
    for side, graph in enumerate((source, target)):
        listed = sorted(key(pair[side]) for pair in result["node_map"] if pair[side] is not None)
        assert listed == sorted(key(node["id"]) for node in graph["nodes"])
    matched = {key(pair) for pair in result["node_map"]}
    assert all(key(pair) in matched for pair in request.get("anchors") or [])
    assert not any(key(pair) in matched for pair in request.get("forbidden") or [])
    costs = {kind: ElementCosts(request, kind) for kind in ("node", "edge")}
    names = {
        "node": [[key(node["id"]) for node in graph["nodes"]] for graph in (source, target)],
        "edge": [[key(name) for name in edge_ids(graph)] for graph in (source, target)],
    }
    working = WorkingGraph(request, result["node_map"])
    for edit in result["edit_path"]:
        kind = edit["kind"]
        sides = zip(names[kind], (edit["source"], edit["target"]), strict=True)
        places = [listed.index(key(name)) for listed, name in sides if name is not None]
        assert edit["cost"] == pytest.approx(getattr(costs[kind], edit["op"])(*places))
        new = None if edit["op"] == "delete" else costs[kind].new[places[-1]]
        (working.edit_node if kind == "node" else working.edit_edge)(edit, new)
    working.assert_is_target()
    assert result["distance"] == pytest.approx(sum(edit["cost"] for edit in result["edit_path"]))


def solve_and_check(request, truth, **fields):
    """Solve, and check the path and every bound emitted against the true distance."""
    bounds = []
    result = solve(**request, **fields, on_bound=bounds.append)
    check_path(request, result.to_json())
    slack = 1e-6 * truth + 1e-9
    uppers, lowers = [bound.distance for bound in bounds], [bound.lower_bound for bound in bounds]
    assert (uppers[-1], lowers[-1]) == (result.distance, result.lower_bound)
    assert uppers == sorted(uppers, reverse=True)
    assert lowers == sorted(lowers)
    assert result.lower_bound <= truth * (1 + 1e-14)
    assert result.distance >= truth - slack
    assert not result.optimal or result.distance <= truth + slack
    return result

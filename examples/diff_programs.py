"""Finds what changed between two versions of a Python function, by comparing their syntax trees."""

import ast
from pathlib import Path

import networkx as nx

from anyged import solve

OLD = """
def mean(values):
    return sum(values) / len(values)
"""
NEW = """
def mean(values):
    return fsum(values) / max(len(values), 1)
"""


def syntax_tree(code: str) -> nx.DiGraph:
    """Return the tree with each node's kind, and its name or value as its label."""
    tree = nx.DiGraph()

    def add(node: ast.AST) -> int:
        number, kind = len(tree), type(node).__name__
        texts = [value for _, value in ast.iter_fields(node) if isinstance(value, str | int | float)]
        tree.add_node(number, kind=kind, label=str(texts[0]) if texts else kind)
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr_context):
                tree.add_edge(number, add(child))
        return number

    add(ast.parse(code).body[0])
    return tree


old, new = syntax_tree(OLD), syntax_tree(NEW)
# A name may become another name, but never a call.
result = solve(old, new, costs={"node": {"require": ["kind"], "compare": ["label"]}})

print("distance:", result.distance)
for edit in result.edit_path:
    if edit["kind"] == "node":
        sides = (old, edit["source"]), (new, edit["target"])
        print(edit["op"], " -> ".join(tree.nodes[node]["label"] for tree, node in sides if node is not None))
Path("diff_programs.svg").write_text(result.to_svg(), encoding="utf-8")

"""Runs the exact matchers: the Glasgow Subgraph Solver as a program, and BLISS through igraph."""

import re
import subprocess
import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from benchmarks.audit import WrongAnswer, edges_of, nodes_of
from benchmarks.library import timed
from benchmarks.pairs import NodeLink, Pair


def _number(numbers: dict[Any, int], label: Any) -> int:
    return numbers.setdefault(label, len(numbers))


def _glasgow_csv(graph: NodeLink, numbers: dict[Any, int]) -> str:
    """Write a simple graph in the solver's CSV format, with labels only if it has attributes."""
    nodes, edges, joint = nodes_of(graph), edges_of(graph), ">" if graph.get("directed") else ","
    lines = []
    for edge, attributes in zip(graph["edges"], edges.values(), strict=True):
        label = f",{_number(numbers, frozenset(attributes.items()))}" if attributes else ""
        lines.append(f"{edge['source']}{joint}{edge['target']}{label}")
    if any(nodes.values()):
        lines += [f"{node},,{_number(numbers, frozenset(each.items()))}" for (node, _), each in nodes.items()]
    return "\n".join(lines) + "\n"


def glasgow_seconds(program: str, pair: Pair, time_limit: float) -> float:
    """Return the time that the solver reports for embedding the source in the target, or else the limit."""
    numbers: dict[Any, int] = {}
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("pattern", "target")]
        for path, graph in zip(paths, (pair.source, pair.target), strict=True):
            path.write_text(_glasgow_csv(graph, numbers))
        try:
            # The solver's own timeout does not interrupt its preprocessing. Reading gets half a second.
            command = [program, "--format", "csv", *map(str, paths)]
            output = subprocess.run(
                command, capture_output=True, text=True, check=True, timeout=time_limit + 0.5
            )
        except subprocess.TimeoutExpired:
            return time_limit
    fields = dict(re.findall(r"^(\w+) = (.*)$", output.stdout, re.MULTILINE))
    if fields["status"] != "true":
        raise WrongAnswer(pair, "the Glasgow Subgraph Solver finds no embedding")
    return min(int(fields["runtime"]) / 1000, time_limit)


def _for_bliss(graph: NodeLink, numbers: dict[Any, int]) -> tuple[Any, list[int]]:
    """Return the graph with coloured nodes alone. A node stands for each labelled or repeated edge."""
    import igraph

    nodes = nodes_of(graph)
    position = {node: at for at, (node, _) in enumerate(nodes)}
    colours = [_number(numbers, frozenset(attributes.items())) for attributes in nodes.values()]
    groups: defaultdict[Any, Counter[Any]] = defaultdict(Counter)
    for (ends, _), attributes in edges_of(graph).items():
        groups[ends][frozenset(attributes.items())] += 1
    edges = []
    for ends, labels in groups.items():
        a, b = position[next(iter(ends))], position[list(ends)[-1]]
        if labels == {frozenset(): 1}:
            edges.append((a, b))
        else:
            edges += [(a, len(colours)), (len(colours), b)]
            colours.append(_number(numbers, ("edge", frozenset(labels.items()))))
    return igraph.Graph(len(colours), edges, directed=bool(graph.get("directed"))), colours


def bliss_seconds(pair: Pair) -> float:
    """Return the time that BLISS takes to find two graphs isomorphic, once they are built."""
    numbers: dict[Any, int] = {}
    (source, first), (target, second) = (_for_bliss(graph, numbers) for graph in (pair.source, pair.target))
    is_isomorphic, seconds = timed(source.isomorphic_bliss, target, color1=first, color2=second)
    if not is_isomorphic:
        raise WrongAnswer(pair, "BLISS finds no isomorphism")
    return seconds

"""Scores predicted scene graphs against their references, from 0 for equal graphs to 1."""

from pathlib import Path

import networkx as nx

from anyged import paired_distances

REFERENCES = [
    ["cat on mat", "mat under table"],
    ["girl holds kite", "kite above beach", "girl on beach"],
    ["cup beside plate"],
]
PREDICTIONS = [
    ["mat under table", "cat on mat"],
    ["boy holds kite", "kite above beach"],
    ["cup on plate", "fork beside plate"],
]


def scene_graph(triples: list[str]) -> nx.DiGraph:
    """Return the graph of triples of a subject, a relation and an object."""
    graph = nx.DiGraph()
    for subject, relation, thing in map(str.split, triples):
        graph.add_nodes_from((word, {"label": word}) for word in (subject, thing))
        graph.add_edge(subject, thing, label=relation)
    return graph


predictions, references = ([scene_graph(each) for each in side] for side in (PREDICTIONS, REFERENCES))
# "total" divides by the cost of deleting one graph and inserting the other, so sizes do not weigh in.
scores = paired_distances(predictions, references, normalize="total")

print("edits:", scores.distances.tolist())
print("scores:", scores.normalized.round(2).tolist())
Path("score_predictions.svg").write_text(scores.pair(1, 1).to_svg(), encoding="utf-8")

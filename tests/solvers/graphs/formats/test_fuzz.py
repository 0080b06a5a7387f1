"""Whatever a file holds, it is read as a graph that can be solved, or refused with a cause."""

import json
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

from solvers.errors import InputError
from solvers.graphs.formats import read_graphs
from solvers.graphs.formats.builder import Hints
from solvers.graphs.formats.registry import EXTENSIONS, parse_all
from solvers.requests.checking import check_request

INPUTS = Path(__file__).parent / "inputs"
FILES = [*sorted((Path(__file__).parents[4] / "examples" / "graphs").iterdir()), *sorted(INPUTS.glob("*.*"))]
SAMPLES = {
    path.name: (EXTENSIONS.get(path.suffix, "auto"), path.read_text("latin-1"))
    for path in FILES
    if path.suffix != ".xlsx" and path.name != "expected.json"
} | {
    "titled": ("csv", 'Title\nsource;target;weight\n"a";b;1,5\nb;c;2\n'),
    "labelled matrix": ("csv", ",a,b\na,0,1.5\nb,1,0"),
    "matrix": ("matrix", "0 1 0\n1 0 2\n0 2 0"),
    "dictionaries": ("edgelist", "1 2 {'w': 1}\n2 3 {}"),
    "tve": ("tve", "t # 0\nv 0 C\nv 1 O\ne 0 1 1\n"),
    "pajek": (
        "pajek",
        '*Network n\n*Vertices 2\n1 "a b" 0.1 0.2 box ic Red\n*Arcs :1 "r"\n1 2 3 l x\n*Arcslist\n2 1',
    ),
    "pajek matrix": ("pajek", "*Vertices 3 1\n*Matrix\n1 0\n*Partition p\n*Vertices 3\n1"),
    "ct": ("ct", "name\n2 1\n0.0 0.0 0.0 C\n0.0 0.0 0.0 O\n1 2 1 1"),
    "sparse6": ("graph6", ">>sparse6<<:Fa@x^"),
    "simgnn": ("json", '{"graph_1": [[0, 1]], "graph_2": [], "labels_1": [1, 2], "labels_2": [1]}'),
    "cytoscape.js": ("json", '[{"data": {"id": "a"}}, {"data": {"source": "a", "target": "a"}}]'),
    "d3": ("json", '{"nodes": [{"name": "a"}], "links": [{"source": 0, "target": 0}]}'),
}
NOISE = [
    *' \n\t"<>[](){},;:#%*=-.01a\x00\ud800é²',
    "",
    "null",
    "[]",
    "{}",
    "nan",
    "1e999",
    "-1",
    "id",
    "9" * 5000,
]
ROUNDS = 100


def damaged(text, rng):
    """Return the text with some words or signs replaced, dropped or repeated."""
    parts = re.findall(r"\w+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(parts) + 1)
        parts[at : at + rng.choice([0, 1, 1, 2, 5])] = [rng.choice(rng.choice([NOISE, parts or NOISE]))]
    return "".join(parts)


def check(graphs):
    with suppress(InputError):
        for graph in graphs():
            json.dumps(graph)
            check_request({"source": graph, "target": graph})


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_texts(name):
    (format, text), rng = SAMPLES[name], random.Random(name)
    for _ in range(ROUNDS):
        data, chosen = damaged(text, rng), rng.choice([format, format, "auto"])
        hints = rng.choice(
            [Hints()] * 4 + [Hints(True, ("2", "1")), Hints(node_table=damaged("id,x\na,1\n1,2", rng))]
        )
        check(lambda: parse_all(chosen, data, "source", hints))  # noqa: B023


def test_random_tables():
    rng = random.Random(1)
    cells = [
        "",
        "0",
        "1",
        "2",
        "1.5",
        "a",
        "b",
        "id",
        "source",
        "target",
        "key",
        "type",
        "smiles",
        "CCCO",
        "V1",
    ]
    for _ in range(20 * ROUNDS):
        some, width = rng.sample(cells, rng.randint(2, 6)), rng.randint(1, 5)
        rows = [rng.choices(some, k=width + (rng.random() < 0.1)) for _ in range(rng.randint(1, 5))]
        text = "\n".join(map(rng.choice(", ;").join, rows))
        check(lambda: parse_all("csv", text, "source"))  # noqa: B023


def test_damaged_data_sets_and_workbooks(tmp_path):
    rng, workbook = random.Random(1), (INPUTS / "edges.xlsx").read_bytes()
    for _ in range(ROUNDS):
        for file in sorted((INPUTS / "TOY").iterdir()):
            text = damaged(file.read_text(), rng) if rng.random() < 0.4 else file.read_text()
            (tmp_path / file.name).write_bytes(text.encode(errors="replace"))
        check(lambda: [named.graph for named in read_graphs(tmp_path / "TOY_A.txt")])
        at = rng.randrange(len(workbook))
        (tmp_path / "a.xlsx").write_bytes(workbook[:at] + rng.randbytes(2) + workbook[at + 2 :])
        check(lambda: [named.graph for named in read_graphs(tmp_path / "a.xlsx")])

"""Reads suites and data sets from a folder of `suites/NAME.json` and `data/NAME.zip`, and shuffles them."""

import json
import random
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from benchmarks.pairs import Costs, NodeLink, Pair, shuffled
from solvers.graphs.formats import parse_text
from solvers.graphs.formats.readers import gxl

FORMATS = {".gxl": "gxl", ".csv": "edgelist"}
UNIT_MOLECULE_COSTS: Costs = {"node": {"compare": ["chem"]}, "edge": {"compare": ["valence"]}}
DATASET_COSTS = {
    "acyclic": "greyc",
    "aids": "mutagenicity",
    "alkane": "greyc",
    "cmu": "cmu",
    "fingerprint": "fingerprint",
    "grec": "grec",
    "imdb": "unit",
    "letter": "letter",
    "mao": "greyc",
    "mutagenicity": "mutagenicity",
    "pah": "greyc",
    "protein": "protein",
}
PUBLISHED = (
    *("muta-21-30", "muta-41-50", "muta-61-70", "muta-91-100"),
    *("aids-21-30", "aids-41-50", "aids-61-70", "protein-21-30"),
)


@dataclass(frozen=True)
class Sample:
    """Holds a graph of a data set. `label` is its class, where a split lists one."""

    name: str
    graph: NodeLink
    label: str | None = None


@cache
def _archive(shared: Path, dataset: str) -> ZipFile:
    return ZipFile(shared / "data" / f"{dataset}.zip")


def graph_names(shared: Path, dataset: str) -> list[str]:
    return sorted(name for name in _archive(shared, dataset).namelist() if Path(name).suffix in FORMATS)


def load_graph(shared: Path, dataset: str, name: str, seed: int | str = 0) -> NodeLink:
    text = _archive(shared, dataset).read(name).decode()
    return shuffled(parse_text(FORMATS[Path(name).suffix], text, name), f"{seed} {name}")


def load_classes(shared: Path, dataset: str, split: str) -> list[tuple[str, str | None]]:
    """Return the file names and classes that a split lists: `train`, `valid`, `test` or GREYC's `dataset`."""
    archive = _archive(shared, dataset)
    listings = [name for name in archive.namelist() if name.endswith(".cxl")]
    # Some sets write `valid`, and others `validation`.
    listing = next((name for name in listings if name.startswith(split)), None)
    if listing is None:
        raise ValueError(f"{dataset} has no split {split!r}; it has {listings}")
    return list(gxl.read_collection(archive.read(listing).decode()))


def load_dataset(shared: Path, dataset: str, split: str | None = None, seed: int = 0) -> list[Sample]:
    """Return one split with its classes, in the order listed, or else every graph, by name."""
    if split is None:
        return [
            Sample(name, load_graph(shared, dataset, name, seed)) for name in graph_names(shared, dataset)
        ]
    listed = load_classes(shared, dataset, split)
    return [Sample(name, load_graph(shared, dataset, name, seed), label) for name, label in listed]


def suite_names(shared: Path) -> list[str]:
    return sorted(path.stem for path in (shared / "suites").glob("*.json"))


def _read_suite(shared: Path, name: str) -> dict[str, Any]:
    return json.loads((shared / "suites" / f"{name}.json").read_text())


def suite_graphs(shared: Path, name: str, seed: int = 0) -> list[NodeLink]:
    """Return each graph that the suite's pairs use, once."""
    suite = _read_suite(shared, name)
    files = sorted({pair[side] for pair in suite["pairs"] for side in ("source", "target")})
    return [load_graph(shared, suite["dataset"], file, seed) for file in files]


def load_suite(shared: Path, name: str, seed: int = 0) -> list[Pair]:
    suite = _read_suite(shared, name)
    accuracy = re.search(r"to within ([\d.]*\d)", suite["origin"])
    return [
        Pair(
            f"{name}#{index}",
            load_graph(shared, suite["dataset"], pair["source"], f"{seed} {index} source"),
            load_graph(shared, suite["dataset"], pair["target"], f"{seed} {index} target"),
            suite["costs"],
            pair["distance"],
            pair["proved"],
            float(accuracy[1]) if accuracy else 0.0,
        )
        for index, pair in enumerate(suite["pairs"])
    ]


def fresh_pairs(
    shared: Path, dataset: str, smallest: int, largest: int, count: int, seed: int = 0
) -> list[Pair]:
    """Return random pairs of distinct graphs of `smallest` to `largest` nodes, under the set's costs."""
    rng = random.Random(seed)
    names = graph_names(shared, dataset)
    graphs: list[NodeLink] = []
    for name in rng.sample(names, len(names)):
        graph = load_graph(shared, dataset, name, seed)
        if smallest <= len(graph["nodes"]) <= largest:
            graphs.append(graph)
        if len(graphs) == 2 * count:
            break
    if len(graphs) < 2:
        raise ValueError(f"{dataset} has no two graphs of {smallest} to {largest} nodes")
    choices = [(a, b) for a in range(len(graphs)) for b in range(a)]
    return [
        Pair(f"{dataset}:{smallest}-{largest}#{index}", graphs[a], graphs[b], DATASET_COSTS[dataset])
        for index, (a, b) in enumerate(rng.sample(choices, min(count, len(choices))))
    ]

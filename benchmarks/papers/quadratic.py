"""Reproduces Table II of Bougleux, Gaüzère and Brun: mean distances on GREYC's chemistry sets."""

import random
from argparse import Namespace
from typing import Any

from benchmarks.library import solve_here
from benchmarks.pairs import Pair, shuffled
from benchmarks.report import MISSING, mean, print_table
from benchmarks.suites import DATASET_COSTS, load_dataset

DATASETS = ("alkane", "acyclic", "mao", "pah")
ROWS: list[tuple[str, dict[str, Any], tuple[float | None, ...]]] = [
    ("exact", {"method": "auto"}, (15, 17, None, None)),
    ("`bipartite`", {"method": "bipartite"}, (35, 35, 105, 138)),
    ("`ipfp`, one start", {"method": "ipfp", "options": {"starts": 1}}, (20.1, 20.8, 33.9, 53.6)),
    ("`ipfp`", {"method": "ipfp"}, (20.1, 20.8, 33.9, 53.6)),
]


def random_pairs(arguments: Namespace, dataset: str) -> list[Pair]:
    """Draw pairs from the whole distance matrix, diagonal included, with each graph shuffled anew."""
    rng = random.Random(arguments.seed)
    graphs = [sample.graph for sample in load_dataset(arguments.shared, dataset)]

    def draw() -> dict[str, Any]:
        return shuffled(rng.choice(graphs), rng.getrandbits(32))

    return [Pair(f"{dataset}#{at}", draw(), draw(), DATASET_COSTS[dataset]) for at in range(arguments.pairs)]


def mean_distances(arguments: Namespace) -> None:
    samples = [random_pairs(arguments, dataset) for dataset in DATASETS]

    def cell(pairs: list[Pair], fields: dict[str, Any], published: float | None) -> str:
        ours = mean(solve_here(pair, 60, listen=False, threads=1, **fields).distance for pair in pairs)
        return f"{ours:.1f} ({published or MISSING})"

    rows = [
        [name, *(cell(pairs, fields, figure) for pairs, figure in zip(samples, figures, strict=True))]
        for name, fields, figures in ROWS
    ]
    caption = f"Mean distance over {arguments.pairs:,} random pairs, with the paper's in brackets."
    print_table(["method", *DATASETS], rows, caption)

"""Measures batches: pruning, classification, all pairs through the service, and scaling out."""

import argparse
import random
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from anyged import distance_matrix, nearest_neighbors
from benchmarks.library import timed
from benchmarks.neighbors import listed, nearest_in
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.pairs import NodeLink
from benchmarks.report import duration, percent, print_table, ratio, share
from benchmarks.service import Command, Service
from benchmarks.suites import DATASET_COSTS, Sample, load_dataset
from solvers.search.warmup import warm_up

Value = TypeVar("Value")

# Abu-Aisheh, Raveaux, Ramel and Martineau, "A parallel graph edit distance algorithm", Tables 9 and 10.
PAPER_ACCURACY = {"grec": 0.98, "protein": 0.52, "mutagenicity": 0.70}
QUERIES = {"grec": 528, "protein": 100, "mutagenicity": 40}
UNEVEN_COSTS = {"node": {"insert": 2, "compare": ["chem"]}, "edge": {"delete": 0.5, "compare": ["valence"]}}


def pruning(arguments: argparse.Namespace) -> None:
    """Compare neighbour searches with the full matrix, in answers and in time."""
    rows = []
    for dataset, costs in (
        ("grec", "grec"),
        ("letter", "letter"),
        ("alkane", "greyc"),
        ("acyclic", UNEVEN_COSTS),
    ):
        graphs = _graphs(_sample(load_dataset(arguments.shared, dataset), arguments.sample or 60, arguments))
        matrix, matrix_seconds = timed(distance_matrix, graphs, costs=costs)
        for rule in (
            {"k": 1},
            {"k": 5},
            {"threshold": np.quantile(matrix.distances, 0.1, method="lower").item()},
        ):
            found, seconds = timed(nearest_neighbors, graphs, costs=costs, **rule)
            expected = nearest_in(matrix.distances, True, **rule)
            equal = share(ours == full for ours, full in zip(listed(found.neighbors), expected, strict=True))
            name = costs if isinstance(costs, str) else "asymmetric"
            asked = ", ".join(f"{field} = {value:g}" for field, value in rule.items())
            rows.append([dataset, name, asked, equal, share(found.exact), ratio(matrix_seconds / seconds)])
    print_table(["graphs", "costs", "search", "lists equal", "proved", "faster than the matrix"], rows)


def classify(arguments: argparse.Namespace) -> None:
    """Classify test graphs by their nearest training graph, through HTTP."""
    rows = []
    with _service() as service:
        for dataset in arguments.datasets:
            train, test = (load_dataset(arguments.shared, dataset, split) for split in ("train", "test"))
            queries = _sample(test, arguments.sample or QUERIES[dataset], arguments)
            batch = {"graphs": _graphs(queries), "targets": _graphs(train), "costs": DATASET_COSTS[dataset]}
            result, seconds = timed(_post, service, **batch, k=1, time_limit=arguments.time_limit)
            guesses = [train[nearest["index"]].label for (nearest,) in result["neighbors"]]
            right = np.mean([guess == query.label for guess, query in zip(guesses, queries, strict=True)])
            sizes = [f"{len(queries)} of {len(test)}", len(train)]
            accuracies = [f"{right:.3f}", f"{PAPER_ACCURACY[dataset]:.2f}"]
            rows.append(
                [dataset, *sizes, share(result["exact"]), *accuracies, duration(seconds / len(queries))]
            )
    print_table(["set", "queries", "training graphs", "proved", "accuracy", "paper", "time a query"], rows)


def all_pairs(arguments: argparse.Namespace) -> None:
    """Time the matrix of PAH in the library and through the service."""
    batch = _pah(arguments)
    matrix, seconds = timed(distance_matrix, **batch)
    with _service() as service:
        result, served = timed(_post, service, **batch)
    if result["distances"] != matrix.distances.tolist():
        print("The two matrices differ.")
    above = np.triu_indices(len(batch["graphs"]), 1)
    rows = [
        ["library", share(matrix.optimal[above]), duration(seconds), ratio(1)],
        ["service", share(np.array(result["optimal"])[above]), duration(served), ratio(served / seconds)],
    ]
    print_table(["way", "pairs proved", "time", "against the library"], rows, f"On {CORES} cores")


def scaling(arguments: argparse.Namespace) -> None:
    """Time one `anyged worker` of one thread against two, and measure the load on their broker."""
    batches = {"PAH": _pah(arguments), "Letter": {"costs": "letter"}}
    batches["Letter"]["graphs"] = _graphs(_sample(load_dataset(arguments.shared, "letter"), 250, arguments))
    rows, alone = [], {}
    with _service(workers=0) as service, ExitStack() as stack:
        for count in (1, 2):
            worker = Command(
                service.data_dir.parent, "worker", redis_url=service.redis_url, workers=1, threads=1
            )
            stack.enter_context(worker)
            service.await_workers(count)
            # The first large request starts the process that checks it, which is not the workers' time.
            _post(service, graphs=batches["Letter"]["graphs"], targets=[{}])
            for name, batch in batches.items():
                before = _broker_load(service)
                result, seconds = timed(_post, service, **batch)
                cpu, commands, traffic = (_broker_load(service) - before) / result["total"]
                busy = cpu * result["total"] / seconds
                speed = [duration(seconds), ratio(alone.setdefault(name, seconds) / seconds)]
                load = [
                    f"{cpu * 1e6:.1f} µs",
                    f"{commands:.2f}",
                    f"{traffic:,.0f} B",
                    percent(busy),
                    round(count / busy),
                ]
                rows.append([f"{name}, {result['total']:,} pairs", count, *speed, *load])
    load = ["broker CPU a pair", "commands a pair", "traffic a pair", "broker busy", "workers it could feed"]
    print_table(["batch", "workers", "time", "speed-up", *load], sorted(rows))


def _broker_load(service: Service) -> np.ndarray:
    """Return the broker's CPU seconds, commands and bytes of traffic so far."""
    info = service.redis.info()
    traffic = info["total_net_input_bytes"] + info["total_net_output_bytes"]
    return np.array([info["used_cpu_user"] + info["used_cpu_sys"], info["total_commands_processed"], traffic])


def _pah(arguments: argparse.Namespace) -> dict[str, Any]:
    molecules = load_dataset(arguments.shared, "pah")
    return {
        "graphs": _graphs(_sample(molecules, arguments.sample or len(molecules), arguments)),
        "costs": "greyc",
    }


@contextmanager
def _service(**settings: Any) -> Iterator[Service]:
    with tempfile.TemporaryDirectory() as folder, Service(Path(folder), **settings) as service:
        yield service


def _post(service: Service, **batch: Any) -> dict[str, Any]:
    response = service.http.post("/batches", params={"wait": 1e6}, json=batch, timeout=None)
    job = response.raise_for_status().json()
    if job["status"] != "finished" or job["result"]["next_offset"]:
        raise SystemExit(f"the batch is {job['status']}, or is more than one page: {job.get('error')}")
    return job["result"]


def _sample(items: Sequence[Value], count: int, arguments: argparse.Namespace) -> list[Value]:
    return random.Random(arguments.seed).sample(items, min(count, len(items)))


def _graphs(samples: list[Sample]) -> list[NodeLink]:
    return [sample.graph for sample in samples]


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, pruning, classify, all_pairs, scaling)
    parser.add_argument("--sample", type=int, help="graphs or queries; each measure has its own default")
    parser.add_argument("--datasets", nargs="+", choices=QUERIES, default=list(QUERIES), help="to classify")
    parser.add_argument("--time-limit", type=float, default=10.0, help="a pair, for classify")
    arguments = parser.parse_args()
    warm_up()
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()

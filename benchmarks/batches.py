"""Collections: pruning, classification, threshold search, all pairs through the service, and scaling out."""

import argparse
import random
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from anyged import distance_matrix, nearest_neighbors
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.pairs import NodeLink
from benchmarks.report import duration, percent, print_table, ratio, share
from benchmarks.suites import DATASET_COSTS, UNIT_MOLECULE_COSTS, Sample, load_dataset
from solvers.search.warmup import warm_up
from tests.support.graph_sets import listed, nearest_in
from tests.support.service import Command, Service

Value = TypeVar("Value")

# Abu-Aisheh, Raveaux, Ramel and Martineau, "A parallel graph edit distance algorithm", Tables 9 and 10.
PAPER_ACCURACY = {"grec": 0.98, "protein": 0.52, "mutagenicity": 0.70}
QUERIES = {"grec": 528, "protein": 100, "mutagenicity": 40}
UNEVEN_COSTS = {"node": {"insert": 2, "compare": ["chem"]}, "edge": {"delete": 0.5, "compare": ["valence"]}}
THRESHOLD = 5


def pruning(arguments: argparse.Namespace) -> None:
    """pruned answers against the full matrix."""
    rows = []
    for dataset, costs in (
        ("grec", "grec"),
        ("letter", "letter"),
        ("alkane", "greyc"),
        ("acyclic", UNEVEN_COSTS),
    ):
        graphs = _graphs(_sample(load_dataset(arguments.shared, dataset), arguments.sample or 60, arguments))
        matrix, matrix_seconds = _timed(distance_matrix, graphs, costs=costs)
        for rule in (
            {"k": 1},
            {"k": 5},
            {"threshold": np.quantile(matrix.distances, 0.1, method="lower").item()},
        ):
            found, seconds = _timed(nearest_neighbors, graphs, costs=costs, **rule)
            expected = nearest_in(matrix.distances, True, **rule)
            equal = share(ours == full for ours, full in zip(listed(found.neighbors), expected, strict=True))
            name = costs if isinstance(costs, str) else "asymmetric"
            asked = ", ".join(f"{field} = {value:g}" for field, value in rule.items())
            rows.append([dataset, name, asked, equal, share(found.exact), ratio(matrix_seconds / seconds)])
    print_table(["graphs", "costs", "search", "lists equal", "proved", "faster than the matrix"], rows)


def classify(arguments: argparse.Namespace) -> None:
    """1-NN through HTTP, of test graphs against the whole training set."""
    rows = []
    with _service() as service:
        for dataset in arguments.datasets:
            train, test = (load_dataset(arguments.shared, dataset, split) for split in ("train", "test"))
            queries = _sample(test, arguments.sample or QUERIES[dataset], arguments)
            batch = {"graphs": _graphs(queries), "targets": _graphs(train), "costs": DATASET_COSTS[dataset]}
            result, seconds = _timed(_post, service, **batch, k=1, time_limit=arguments.time_limit)
            guesses = [train[nearest["index"]].label for (nearest,) in result["neighbors"]]
            right = np.mean([guess == query.label for guess, query in zip(guesses, queries, strict=True)])
            sizes = [f"{len(queries)} of {len(test)}", len(train)]
            accuracies = [f"{right:.3f}", f"{PAPER_ACCURACY[dataset]:.2f}"]
            rows.append(
                [dataset, *sizes, share(result["exact"]), *accuracies, duration(seconds / len(queries))]
            )
    print_table(["set", "queries", "training graphs", "proved", "accuracy", "paper", "time a query"], rows)


def threshold(arguments: argparse.Namespace) -> None:
    """all AIDS molecules within 5 edits of each query, on one thread."""
    targets = _graphs(load_dataset(arguments.shared, "aids"))
    queries = _sample(targets, arguments.sample or 100, arguments)
    fields = {"costs": UNIT_MOLECULE_COSTS, "threads": 1, "time_limit": arguments.time_limit}
    found, seconds = _timed(nearest_neighbors, queries, targets, threshold=THRESHOLD, **fields)
    matches = sum(map(len, found.neighbors))
    rows = [["threshold search", duration(seconds / len(queries)), ratio(1), matches, share(found.exact)]]
    each = _solve_each_pair(queries, targets, found.neighbors, fields, arguments)
    rows.append(["solving each pair", duration(each), ratio(each * len(queries) / seconds), None, None])
    if arguments.bmao:
        peer_seconds, peer_matches = _run_bmao(arguments.bmao, queries, targets)
        rows.append(
            [
                "A*-BMao",
                duration(peer_seconds / len(queries)),
                ratio(peer_seconds / seconds),
                peer_matches,
                None,
            ]
        )
    header = ["way", "time a query", "against the search", "matches", "proved"]
    print_table(header, rows, f"{len(queries)} queries against {len(targets):,} molecules")


def _solve_each_pair(
    queries: list[NodeLink],
    targets: list[NodeLink],
    neighbors: Any,
    fields: Any,
    arguments: argparse.Namespace,
) -> float:
    """Seconds a query, from a sample of the targets for each. The search must agree with those distances."""
    rng, seconds = random.Random(arguments.seed), 0.0
    for query, found in zip(queries, neighbors, strict=True):
        chosen = rng.sample(range(len(targets)), arguments.baseline)
        row, spent = _timed(distance_matrix, [query], [targets[index] for index in chosen], **fields)
        within = {
            index for index, distance in zip(chosen, row.distances[0], strict=True) if distance <= THRESHOLD
        }
        if within != {neighbor["index"] for neighbor in found}.intersection(chosen):
            raise SystemExit("the search and the distances of single pairs disagree")
        seconds += spent
    return seconds / len(queries) * len(targets) / arguments.baseline


def _run_bmao(command: str, queries: list[NodeLink], targets: list[NodeLink]) -> tuple[float, int]:
    """Its own clock, which leaves out reading the files, and its count of matches."""
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "targets.txt"), Path(folder, "queries.txt")
        for file, graphs in zip(files, (targets, queries), strict=True):
            file.write_text(
                "".join(line for number, graph in enumerate(graphs) for line in _lines(number, graph))
            )
        flags = ["-d", files[0], "-q", files[1], "-m", "search", "-p", "astar", "-l", "BMao", "-t", THRESHOLD]
        output = subprocess.run(
            [*shlex.split(command), *map(str, flags)], capture_output=True, text=True, check=True
        )
    microseconds, matches = (
        int(re.findall(rf"{name}: ([\d,]+)", output.stdout)[-1].replace(",", ""))
        for name in ("Total time", "#matches")
    )
    return microseconds / 1e6, matches


def _lines(number: int, graph: NodeLink) -> Iterator[str]:
    yield f"t # {number}\n"
    yield from (
        f"v {node['id']} {node['chem']}\n" for node in sorted(graph["nodes"], key=lambda node: node["id"])
    )
    yield from (f"e {edge['source']} {edge['target']} {edge['valence']}\n" for edge in graph["edges"])


def all_pairs(arguments: argparse.Namespace) -> None:
    """PAH in the library and through the service."""
    batch = _pah(arguments)
    matrix, seconds = _timed(distance_matrix, **batch)
    with _service() as service:
        result, served = _timed(_post, service, **batch)
    if result["distances"] != matrix.distances.tolist():
        print("The two matrices differ.")
    above = np.triu_indices(len(batch["graphs"]), 1)
    rows = [
        ["library", share(matrix.optimal[above]), duration(seconds), ratio(1)],
        ["service", share(np.array(result["optimal"])[above]), duration(served), ratio(served / seconds)],
    ]
    print_table(["way", "pairs proved", "time", "against the library"], rows, f"On {CORES} cores")


def scaling(arguments: argparse.Namespace) -> None:
    """one `anyged worker` of one thread against two, and the load on their broker."""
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
                result, seconds = _timed(_post, service, **batch)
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


def _timed(function: Callable[..., Value], *args: Any, **fields: Any) -> tuple[Value, float]:
    started = time.perf_counter()
    return function(*args, **fields), time.perf_counter() - started


def _sample(items: Sequence[Value], count: int, arguments: argparse.Namespace) -> list[Value]:
    return random.Random(arguments.seed).sample(items, min(count, len(items)))


def _graphs(samples: list[Sample]) -> list[NodeLink]:
    return [sample.graph for sample in samples]


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, pruning, classify, threshold, all_pairs, scaling)
    parser.add_argument("--sample", type=int, help="graphs or queries; each measure has its own default")
    parser.add_argument("--datasets", nargs="+", choices=QUERIES, default=list(QUERIES), help="to classify")
    parser.add_argument("--time-limit", type=float, default=10.0, help="a pair, for classify and threshold")
    parser.add_argument("--baseline", type=int, default=20, help="targets solved in full for each query")
    parser.add_argument("--bmao", metavar="COMMAND", help="A*-BMao's own program, for threshold")
    arguments = parser.parse_args()
    warm_up(method="auto")
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()

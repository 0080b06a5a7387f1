"""Measures batches of small graphs in the library, beside A*-BMao and as a collection grows."""

import argparse
import json
import random
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from anyged import Collection, distance_matrix, nearest_neighbors
from benchmarks.library import timed
from benchmarks.options import CORES, add_measures, new_parser
from benchmarks.peers import bmao
from benchmarks.report import duration, median, print_table, ratio, share
from solvers.search.warmup import warm_up

# By threshold, from Chang, Feng, Yao, Qin and Zhang (TKDE 2022).
PUBLISHED_MATCHES = {1: 135, 3: 213, 5: 480, 7: 1852, 9: 9220}
# Runs on one thread and on all alternate, so that the drift in a shared machine's speed affects both alike.
_REPEATS = 5


def thresholds(arguments: argparse.Namespace) -> None:
    """Time the 100 queries of aids-42k at each threshold, on one thread."""
    rows = []
    with _unpacked(arguments, "aids-42k") as folder:
        files = folder / "queries.tve", folder / "graphs.tve"
        queries, targets = map(Collection, files)
        for threshold in arguments.thresholds:
            found, seconds = timed(nearest_neighbors, queries, targets, threshold=threshold, threads=1)
            matches = {sum(map(len, found.neighbors)), PUBLISHED_MATCHES[threshold]}
            peer = np.nan
            if arguments.bmao:
                peer, peer_matches = bmao.search(arguments.bmao, *files, threshold)
                matches.add(peer_matches)
            if len(matches) > 1 or not all(found.exact):
                raise SystemExit(f"at {threshold}, a list is unproved or the matches differ: {matches}")
            rows.append(
                [threshold, f"{matches.pop():,}", duration(seconds), duration(peer), ratio(peer / seconds)]
            )
    print_table(["threshold", "matches", "anyged", "A*-BMao", "faster by"], rows)


def all_pairs(arguments: argparse.Namespace) -> None:
    """Time all pairs of AIDS700 and of LINUX, from lists, and check their published distances."""
    rows = []
    with _unpacked(arguments, "simgnn") as folder:
        for name in ("aids700", "linux"):
            graphs, labels = (
                json.loads((folder / f"{name}.json").read_text()),
                np.load(folder / f"{name}.npy"),
            )
            runs = []
            for _ in range(_REPEATS):
                matrix, alone = timed(distance_matrix, graphs, threads=1)
                shared, together = timed(distance_matrix, graphs)
                runs.append((alone, together))
            seconds, on_all_cores = map(median, zip(*runs, strict=True))
            above, peer = np.triu_indices(len(graphs), 1), np.nan
            agree = (matrix.distances == labels)[labels >= 0].all() and (
                shared.distances == matrix.distances
            ).all()
            if arguments.bmao:
                texts = [bmao.as_text(graph, "type") for graph in graphs]
                files = (bmao.write(folder / f"{end}", (texts[at] for at in above[end])) for end in range(2))
                peer, distances = bmao.distances(arguments.bmao, *files)
                agree = agree and distances == matrix.distances[above].tolist()
            if not (agree and matrix.optimal.all()):
                raise SystemExit(f"a distance of {name} is unproved, or differs")
            times = duration(seconds), duration(peer), ratio(peer / seconds), ratio(seconds / on_all_cores)
            rows.append([name, f"{matrix.total:,}", *times])
    print_table(["set", "pairs", "anyged", "A*-BMao", "faster by", f"again on {CORES} threads"], rows)


def growth(arguments: argparse.Namespace) -> None:
    """Time loading and searching a random tenth of zinc, and all of it. No query is in either."""
    columns = []
    with _unpacked(arguments, "zinc") as folder:
        lines = (folder / "zinc.smi").read_text().splitlines()
        random.Random(arguments.seed).shuffle(lines)
        queries = Collection({"format": "smiles", "data": line} for line in lines[: arguments.queries])
        del lines[: arguments.queries]
        for size in (len(lines) // 10, len(lines)):
            text, saved = folder / f"{size}.smi", folder / f"{size}.anyged"
            text.write_text("\n".join(lines[:size]))
            loaded, loading = timed(Collection, text)
            _, saving = timed(loaded.save, saved)
            opened, opening = timed(Collection.open, saved)
            column = {"graphs": f"{size:,}", f"loading, on {CORES} cores": duration(loading)}
            column |= {"saving": duration(saving), "opening": duration(opening)}
            column["the file, a graph"] = f"{saved.stat().st_size / size:.0f} B"
            column["threshold 3: median; slowest"] = _one_by_one(queries, opened, threshold=3)
            column["ten nearest: median; slowest"] = _one_by_one(queries, opened, k=10)
            columns.append(column)
    print_table(
        ["", "a tenth", "all"], [[name, *(column[name] for column in columns)] for name in columns[0]]
    )


def _one_by_one(queries: Collection, targets: Collection, **rule: Any) -> str:
    runs = [timed(nearest_neighbors, [query], targets, threads=1, **rule) for query in queries]
    times, proved = [seconds for _, seconds in runs], share(found.exact[0] for found, _ in runs)
    return f"{duration(median(times))}; {duration(max(times))}; proved {proved}"


@contextmanager
def _unpacked(arguments: argparse.Namespace, name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        with ZipFile(arguments.shared / "data" / f"{name}.zip") as archive:
            archive.extractall(folder)
        yield Path(folder)


def main() -> None:
    parser = new_parser(__doc__)
    measures = add_measures(parser, thresholds, all_pairs, growth)
    parser.add_argument("--bmao", metavar="COMMAND", help="A*-BMao's own program")
    levels = list(PUBLISHED_MATCHES)
    parser.add_argument("--thresholds", type=int, nargs="+", choices=levels, default=levels, help="to run")
    parser.add_argument("--queries", type=int, default=100, help="for growth")
    arguments = parser.parse_args()
    warm_up()
    # A process's first call sets up Numba.
    nearest_neighbors([{"edges": [[1, 2]]}], [{"edges": [[1, 2]]}], k=1)
    measures[arguments.measure](arguments)


if __name__ == "__main__":
    main()

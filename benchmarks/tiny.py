"""Times one call for each tiny pair in a loop, beside another checkout."""

import statistics
from contextlib import closing
from pathlib import Path

from benchmarks.options import new_parser
from benchmarks.peers.children import TinyLoops
from benchmarks.report import duration, print_table, ratio
from benchmarks.suites import load_suite

_ENTRIES = "solve", "graph_edit_distance", "graph_edit_distance with match functions"
_SHUFFLES = 10
_ROUNDS = 9  # in which the checkouts take turns; each pair counts with its median


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("checkout", type=Path, help="the folder of another version of anyged")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + _SHUFFLES)
    requests = [pair.request() for seed in seeds for pair in load_suite(arguments.shared, "aids-small", seed)]
    rows = []
    with (
        closing(TinyLoops(Path(__file__).parents[1])) as this,
        closing(TinyLoops(arguments.checkout)) as other,
    ):
        for entry in _ENTRIES:
            rounds = [(this(entry, requests), other(entry, requests)) for _ in range(_ROUNDS)]
            if any(ours.distances != theirs.distances for ours, theirs in rounds):
                raise SystemExit(f"the checkouts disagree on a distance of {entry}")
            seconds = [
                list(map(statistics.median, zip(*(loop.seconds for loop in loops), strict=True)))
                for loops in zip(*rounds, strict=True)
            ]
            for name, mean in ("arithmetic", statistics.fmean), ("geometric", statistics.geometric_mean):
                here, there = map(mean, seconds)
                rows.append([entry, name, duration(here), duration(there), ratio(there / here)])
    print_table(["call", "mean", "this checkout", "the other", "speed-up"], rows, "Pairs of aids-small.")


if __name__ == "__main__":
    main()

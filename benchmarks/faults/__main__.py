"""Puts a private service on loopback through faults and load, and fails if a job or an event is lost."""

import tempfile
from pathlib import Path

from benchmarks.faults.crashes import kills, recovery
from benchmarks.faults.expansion import expansion, readers, stored_bytes
from benchmarks.faults.limits import refusals
from benchmarks.faults.load import durability, memory, slow_subscriber, subscribers
from benchmarks.faults.sizes import estimates, largest, largest_real
from benchmarks.faults.waiting import first_turns, frozen_broker, trickles, uploads
from benchmarks.options import new_parser
from benchmarks.report import print_table

SCENARIOS = {
    scenario.__name__.replace("_", "-"): scenario
    for scenario in (
        kills,
        recovery,
        subscribers,
        slow_subscriber,
        memory,
        durability,
        first_turns,
        uploads,
        trickles,
        frozen_broker,
        refusals,
        expansion,
        readers,
        stored_bytes,
        estimates,
        largest_real,
        largest,
    )
}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS), help="some of these")
    parser.add_argument("--jobs", type=int, default=1000, help="for kills")
    parser.add_argument("--subscribers", type=int, default=1000, help="for subscribers")
    parser.add_argument("--memory-jobs", type=int, default=10_000, help="for memory")
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - set(SCENARIOS):
        parser.error(f"there is no scenario {unknown.pop()}; they are {', '.join(SCENARIOS)}")
    rows = []
    for name in arguments.scenarios:
        with tempfile.TemporaryDirectory() as folder:
            rows += [(name, *row) for row in SCENARIOS[name](Path(folder), arguments)]
    print_table(["scenario", "measure", "result"], rows)


main()

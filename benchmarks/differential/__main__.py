"""Runs the differential test for as long as asked, and prints every answer that breaks a promise."""

import itertools
import sys
import time

from benchmarks.differential.entries import check_seed
from benchmarks.options import new_parser


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--minutes", type=float, default=1.0, help="how long to go on; 0 runs one seed")
    arguments = parser.parse_args()
    deadline, failed = time.monotonic() + 60 * arguments.minutes, 0
    for seed in itertools.count(arguments.seed):
        faults = check_seed(seed)
        failed += bool(faults)
        for fault in faults:
            print(fault, flush=True)
        if time.monotonic() >= deadline:
            break
    print(f"Seeds {arguments.seed:,} to {seed:,}: {failed:,} with a fault.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()

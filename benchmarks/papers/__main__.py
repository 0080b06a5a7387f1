"""Reproduces the figures of the five papers, on samples where a full run would take hours."""

from pathlib import Path

from benchmarks.library import load_kernels
from benchmarks.options import new_parser
from benchmarks.papers import depth_first, local_search, proofs, quadratic

PARTS = {
    "means": quadratic.mean_distances,
    "randpost": local_search.randpost_gain,
    "gedlib": local_search.against_gedlib,
    "small": proofs.small_suites,
    "blp": proofs.blp_share,
    "anytime": depth_first.deviation_against_time,
    "first-path": depth_first.first_path,
    "threads": depth_first.thread_scaling,
}


def main() -> None:
    parser = new_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    parser.add_argument("--pairs", type=int, default=500, help="random pairs of each set, for `means`")
    parser.add_argument("--blp-sample", type=int, default=3, help="pairs of each set, for `blp`")
    parser.add_argument("--blp-limit", type=float, default=5, help="seconds a pair; the paper allows 300")
    parser.add_argument("--gedlib", help="a program that runs GEDLIB, given its method and options")
    parser.add_argument("--plot", type=Path, default=Path("docs/images/dfs.png"), help="the image to write")
    arguments = parser.parse_args()
    for method in ("auto", "parallel-dfs", "astar", "blp", "ipfp", "k-refine", "ibp-beam"):
        load_kernels(method)
    for name in arguments.only:
        PARTS[name](arguments)


if __name__ == "__main__":
    main()

"""Times anyged beside its peers: the same shuffled pairs, whole calls, geometric means."""

import math

from benchmarks.comparison import OURS, PairRuns, add_comparison_flags, best_known, excess, run_comparison
from benchmarks.options import add_suites, new_parser
from benchmarks.report import duration, geometric_mean, mean, percent, print_table, ratio, share, with_total
from benchmarks.runs import Run

HEADER = (
    *("suite", "solver", "proved", "mean excess", "time"),
    *("to proof, both proved", "to proof, all pairs", "its quality reached", "to its quality"),
)
CAPTION = (
    "Times and ratios are geometric means, and a run that hit its limit counts as that long. "
    "A ratio says how many times faster anyged is."
)


def row(all_runs: list[PairRuns], solver: str) -> list[str | None]:
    """Return one solver's cells in a suite's row of the table."""
    own_runs = [runs[solver] for runs in all_runs]
    answered = [runs for runs in all_runs if math.isfinite(runs[solver].distance)]
    return [
        share(run.proved for run in own_runs),
        percent(mean(excess(runs[solver].distance, best_known(runs)) for runs in answered)),
        duration(geometric_mean(run.seconds for run in own_runs)),
        *([None] * 4 if solver == OURS else ratios([(runs[OURS], runs[solver]) for runs in all_runs])),
    ]


def ratios(run_pairs: list[tuple[Run, Run]]) -> list[str]:
    """Return the four cells that compare anyged with a peer, from both runs on each pair."""
    speedups = [(peer.seconds / ours.seconds, ours.proved and peer.proved) for ours, peer in run_pairs]
    proves = any(peer.lower_bound > 0 or peer.proved for _, peer in run_pairs)
    times_to_quality = [
        (ours.seconds_to(peer.distance), ours, peer)
        for ours, peer in run_pairs
        if math.isfinite(peer.distance)
    ]
    return [
        ratio(geometric_mean(speedup for speedup, both_proved in speedups if both_proved)),
        ratio(geometric_mean(speedup for speedup, _ in speedups if proves)),
        share(math.isfinite(seconds) for seconds, _, _ in times_to_quality),
        ratio(
            geometric_mean(
                peer.seconds_to(peer.distance) / min(seconds, ours.seconds)
                for seconds, ours, peer in times_to_quality
            )
        ),
    ]


def main() -> None:
    parser = new_parser(__doc__)
    add_suites(parser, ["muta-21-30"])
    add_comparison_flags(parser)
    suites = with_total(run_comparison(parser.parse_args()))
    rows = (
        [suite, solver, *row(all_runs, solver)]
        for suite, all_runs in suites.items()
        for solver in all_runs[0]
    )
    print_table(HEADER, rows, CAPTION)


if __name__ == "__main__":
    main()

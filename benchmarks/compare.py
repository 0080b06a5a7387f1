"""Times anyged beside its peers: the same shuffled pairs, whole calls, geometric means."""

import math

from benchmarks.contest import OURS, Heat, add_contest, best_known, excess, hold_contest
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


def row(heats: list[Heat], solver: str) -> list[str | None]:
    runs = [heat[solver] for heat in heats]
    answered = [heat for heat in heats if math.isfinite(heat[solver].distance)]
    return [
        share(run.proved for run in runs),
        percent(mean(excess(heat[solver].distance, best_known(heat)) for heat in answered)),
        duration(geometric_mean(run.seconds for run in runs)),
        *([None] * 4 if solver == OURS else ratios([(heat[OURS], heat[solver]) for heat in heats])),
    ]


def ratios(duels: list[tuple[Run, Run]]) -> list[str]:
    speedups = [(peer.seconds / ours.seconds, ours.proved and peer.proved) for ours, peer in duels]
    proves = any(peer.lower_bound > 0 or peer.proved for _, peer in duels)
    races = [
        (ours.seconds_to(peer.distance), ours, peer) for ours, peer in duels if math.isfinite(peer.distance)
    ]
    return [
        ratio(geometric_mean(speedup for speedup, both_proved in speedups if both_proved)),
        ratio(geometric_mean(speedup for speedup, _ in speedups if proves)),
        share(math.isfinite(seconds) for seconds, _, _ in races),
        ratio(
            geometric_mean(
                peer.seconds_to(peer.distance) / min(seconds, ours.seconds) for seconds, ours, peer in races
            )
        ),
    ]


def main() -> None:
    parser = new_parser(__doc__)
    add_suites(parser, ["muta-21-30"])
    add_contest(parser)
    suites = with_total(hold_contest(parser.parse_args()))
    rows = ([suite, solver, *row(heats, solver)] for suite, heats in suites.items() for solver in heats[0])
    print_table(HEADER, rows, CAPTION)


if __name__ == "__main__":
    main()

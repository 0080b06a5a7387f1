"""Draws how far above the optimum anyged and its peers are, against time."""

import math
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.comparison import OURS, PairRuns, add_comparison_flags, best_known, excess, run_comparison
from benchmarks.options import add_suites, new_parser
from benchmarks.report import geometric_mean, mean
from benchmarks.runs import Bounds, Run


def bounds_at(run: Run, seconds: float) -> Bounds:
    """Return a run's bounds at a time. NaN before its first path makes a curve wait for every pair."""
    seen = [bounds for bounds in run.history if bounds.seconds <= seconds and math.isfinite(bounds.upper)]
    upper, lower = (
        min((at.upper for at in seen), default=math.nan),
        max((at.lower for at in seen), default=math.nan),
    )
    return Bounds(seconds, upper, lower)


def draw_curves(axes: Axes, all_runs: list[PairRuns], solver: str, times: np.ndarray) -> None:
    best = np.array([best_known(runs) for runs in all_runs])
    states = np.array([[bounds_at(runs[solver], seconds) for runs in all_runs] for seconds in times])
    above, below = (np.vectorize(excess)(states[..., field], best).mean(1) for field in (1, 2))
    (line,) = axes.plot(times, above, label=solver, linewidth=2)
    if solver == OURS:
        axes.plot(times, -below, "--", color=line.get_color(), label=f"{OURS}, lower bound's shortfall")


def draw_point(axes: Axes, all_runs: list[PairRuns], solver: str, marker: str) -> None:
    """Draw a solver that answers only at its end as one point: its typical time and its mean excess."""
    answered = [runs for runs in all_runs if math.isfinite(runs[solver].distance)]
    seconds = geometric_mean(runs[solver].seconds for runs in answered)
    above = mean(excess(runs[solver].distance, best_known(runs)) for runs in answered)
    note = "" if answered == all_runs else f" (a path on {len(answered)} of {len(all_runs)})"
    axes.plot(seconds, above, marker, markersize=7, label=solver + note)


def draw(all_runs: list[PairRuns], title: str) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    moments = [bounds.seconds for runs in all_runs for run in runs.values() for bounds in run.history]
    times, markers = np.geomspace(min(moments), max(moments), 300), cycle("os^Dv")
    for solver in all_runs[0]:
        if solver == OURS or any(runs[solver].progress for runs in all_runs):
            draw_curves(axes, all_runs, solver, times)
        else:
            draw_point(axes, all_runs, solver, next(markers))
    axes.set(xscale="log", xlabel="seconds", ylabel="mean gap to the optimum", title=title)
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes.set_ylim(-0.001, 1.5 * axes.get_ylim()[1])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure


def main() -> None:
    parser = new_parser(__doc__)
    add_suites(parser, ["muta-61-70"], sample=4)
    add_comparison_flags(parser)
    parser.add_argument("--output", type=Path, default=Path("docs/images/gap.png"), help="the image to write")
    arguments = parser.parse_args()
    suites = run_comparison(arguments)
    all_runs = [runs for suite in suites.values() for runs in suite]
    threads = "one thread" if arguments.threads == 1 else f"{OURS} on {arguments.threads} threads"
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    draw(all_runs, f"{len(all_runs)} pairs of {', '.join(suites)}, {threads}").savefig(
        arguments.output, dpi=90
    )
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()

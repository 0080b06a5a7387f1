"""Draws how far above the optimum anyged and its peers are, against time."""

import math
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.contest import OURS, Heat, add_contest, best_known, excess, hold_contest
from benchmarks.options import add_suites, new_parser
from benchmarks.report import geometric_mean, mean
from benchmarks.runs import Bounds, Run


def bounds_at(run: Run, seconds: float) -> Bounds:
    """NaN before the first path, which keeps a curve from starting until every pair has one."""
    seen = [bounds for bounds in run.history if bounds.seconds <= seconds and math.isfinite(bounds.upper)]
    upper, lower = (
        min((at.upper for at in seen), default=math.nan),
        max((at.lower for at in seen), default=math.nan),
    )
    return Bounds(seconds, upper, lower)


def draw_curves(axes: Axes, heats: list[Heat], solver: str, times: np.ndarray) -> None:
    best = np.array([best_known(heat) for heat in heats])
    states = np.array([[bounds_at(heat[solver], seconds) for heat in heats] for seconds in times])
    above, below = (np.vectorize(excess)(states[..., field], best).mean(1) for field in (1, 2))
    (line,) = axes.plot(times, above, label=solver, linewidth=2)
    if solver == OURS:
        axes.plot(times, -below, "--", color=line.get_color(), label=f"{OURS}, lower bound's shortfall")


def draw_point(axes: Axes, heats: list[Heat], solver: str, marker: str) -> None:
    """A solver that answers only at its end is one point: its typical time and its mean excess."""
    answered = [heat for heat in heats if math.isfinite(heat[solver].distance)]
    seconds = geometric_mean(heat[solver].seconds for heat in answered)
    above = mean(excess(heat[solver].distance, best_known(heat)) for heat in answered)
    note = "" if answered == heats else f" (a path on {len(answered)} of {len(heats)})"
    axes.plot(seconds, above, marker, markersize=7, label=solver + note)


def draw(heats: list[Heat], title: str) -> Figure:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    moments = [bounds.seconds for heat in heats for run in heat.values() for bounds in run.history]
    times, markers = np.geomspace(min(moments), max(moments), 300), cycle("os^Dv")
    for solver in heats[0]:
        if solver == OURS or any(heat[solver].progress for heat in heats):
            draw_curves(axes, heats, solver, times)
        else:
            draw_point(axes, heats, solver, next(markers))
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
    add_contest(parser)
    parser.add_argument("--output", type=Path, default=Path("docs/images/gap.png"), help="the image to write")
    arguments = parser.parse_args()
    suites = hold_contest(arguments)
    heats = [heat for suite in suites.values() for heat in suite]
    threads = "one thread" if arguments.threads == 1 else f"{OURS} on {arguments.threads} threads"
    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    draw(heats, f"{len(heats)} pairs of {', '.join(suites)}, {threads}").savefig(arguments.output, dpi=90)
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()

"""Formats Markdown tables, and the figures that go in them."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import TypeVar

MISSING = "-"

Item = TypeVar("Item")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> None:
    table = markdown_table(header, rows)
    print(f"{caption}\n\n{table}\n" if caption else f"{table}\n", flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return MISSING if math.isnan(value) else f"{value:.7g}"
    return MISSING if value is None else str(value)


def geometric_mean(values: Iterable[float]) -> float:
    """Return the geometric mean, or NaN for no values, as `median` and `mean` do. NaN prints as a dash."""
    numbers = list(values)
    return statistics.geometric_mean(numbers) if numbers else math.nan


def median(values: Iterable[float]) -> float:
    numbers = list(values)
    return statistics.median(numbers) if numbers else math.nan


def mean(values: Iterable[float]) -> float:
    numbers = list(values)
    return statistics.fmean(numbers) if numbers else math.nan


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return MISSING
    return f"{_three_digits(seconds * 1000)} ms" if abs(seconds) < 1 else f"{_three_digits(seconds)} s"


def ratio(value: float) -> str:
    return f"{_three_digits(value)}x" if math.isfinite(value) else MISSING


def percent(fraction: float) -> str:
    return f"{fraction:.1%}" if math.isfinite(fraction) else MISSING


def share(outcomes: Iterable[bool]) -> str:
    """Return how many hold, as `44/45 (97.8%)`."""
    held = list(outcomes)
    return f"{sum(held)}/{len(held)} ({percent(mean(held))})" if held else MISSING


def yes_or_no(holds: bool) -> str:
    return "yes" if holds else "no"


def with_total(groups: dict[str, list[Item]]) -> dict[str, list[Item]]:
    """Return the groups and, if there are several, all of them as one more."""
    if len(groups) < 2:
        return groups
    return {**groups, "all": [item for group in groups.values() for item in group]}

"""Formats the result for two graphs as text for people to read."""

import math
from collections.abc import Iterator, Sequence

from solvers.presentation.overlay import Element, Overlay
from solvers.presentation.wording import TERMINAL, Wording, count, number, proof

# A longer list does not fit on a screen, so a table of totals comes before it.
_MAX_EDITS_WITHOUT_TOTALS = 40


def describe(
    overlay: Overlay, threshold: float | None, max_rows: int | None = None, normalize: str | None = None
) -> Iterator[str]:
    """Yield the lines of the report: the bounds, the time, where a pattern lies, and the edits.

    If there are more than `max_rows` edits, list only that many, and only ones that cost something.
    """
    result, wording = overlay.result, Wording(overlay, TERMINAL)
    yield f"distance     {number(result['distance'])} ({proof(result)})"
    yield f"lower bound  {number(result['lower_bound'])}"
    if normalize:
        yield f"normalized   {number(result['normalized'])} (by {normalize})"
    if threshold is not None:
        verdict = {True: "within", False: "above", None: "undecided"}[result["within_threshold"]]
        yield f"threshold    {number(threshold)} ({verdict})"
    yield f"time         {result['elapsed']:.3f} s"
    if not overlay.is_pattern:
        # A free substitution is left out if it changes no attribute that is shown.
        edits = [edit for edit in overlay.path if edit.is_edited or wording.changes(edit)]
        yield from _edit_lines(edits, wording, max_rows)
        return
    yield from _place_of_pattern(overlay, wording, max_rows)
    yield from _edit_lines([edit for edit in overlay.path if edit.cost], wording, max_rows)
    if free := sum(edit.state == "outside" for edit in overlay.path):
        yield ""
        yield f"Not listed: {count(free, 'free insertion')}, for the rest of the target."


def _place_of_pattern(overlay: Overlay, wording: Wording, max_rows: int | None) -> Iterator[str]:
    """Yield a table with the target's node for each node of the pattern."""
    nodes = overlay.nodes[: len(overlay.source.ids)]
    rows = [
        (wording.name(node), wording.name_in_target(node) if node.target >= 0 else "(deleted)")
        for node in nodes[:max_rows]
    ]
    yield ""
    yield from _aligned([("node", "in the target"), *rows])
    yield from _remainder(len(nodes) - len(rows))


def _edit_lines(edits: list[Element], wording: Wording, max_rows: int | None) -> Iterator[str]:
    if len(edits) > _MAX_EDITS_WITHOUT_TOTALS:
        yield ""
        yield from _totals(edits)
    listed = edits
    if max_rows and len(edits) > max_rows:
        listed = [edit for edit in edits if edit.cost][:max_rows]
    if listed:
        yield ""
        yield from _aligned(
            [("cost", "edit"), *((number(edit.cost), _edit(edit, wording)) for edit in listed)]
        )
    yield from _remainder(len(edits) - len(listed))


def _remainder(rows: int) -> Iterator[str]:
    if rows:
        yield f"... and {rows:,} more: a file or a pipe gets them all."


def _totals(edits: list[Element]) -> Iterator[str]:
    """Return the lines of a table with the cost and the count of each kind of edit."""
    costs: dict[str, list[float]] = {}
    for edit in edits:
        costs.setdefault(f"{edit.op} {edit.kind}", []).append(edit.cost)
    rows = [(number(math.fsum(each)), f"{len(each):,}", what) for what, each in costs.items()]
    return _aligned([("cost", "count", "kind of edit"), *rows])


def _aligned(rows: Sequence[tuple[str, ...]]) -> Iterator[str]:
    """Return the rows as lines, with every column but the last aligned to the right."""
    widths = [max(len(row[column]) for row in rows) for column in range(len(rows[0]) - 1)]
    return ("  ".join([*map(str.rjust, row, widths), row[-1]]) for row in rows)


def _edit(edit: Element, wording: Wording) -> str:
    """Describe one edit, with the attributes that it adds, removes or changes."""
    details = wording.details(edit)
    if edit.op == "substitute" and not wording.changes(edit):
        # Costs by position or by id can charge for a match of equal attributes.
        details = f"matched with the target's {wording.name_in_target(edit)}"
    return f"{edit.op} {edit.kind} {wording.name(edit)}" + (f"  ({details})" if details else "")

"""Reads a file of many graphs record by record, and leaves out those that are not valid."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

from solvers.graphs.formats.builder import (
    Hints,
    Malformed,
    NodeLink,
    Record,
    RecordReader,
    Skipped,
    with_warnings,
)
from solvers.graphs.formats.expansion import OverBudget
from solvers.graphs.packed.flat import FlatGraph

_MIN_BULK_RECORDS = 20  # a bulk reader has a fixed cost for each file, which few records do not repay
_MAX_LINES_NAMED = 25  # with more, the warning would be cut short
_MAX_REASON_LENGTH = 120
_MAX_HELD_GRAPHS = 10  # reading further ahead would delay the limits that a caller applies to each graph


def read_records(reader: RecordReader, records: Iterable[Record], hints: Hints) -> Iterator[NodeLink]:
    """Return the graphs of the records: through `hints.bulk` if they are many, else one by one."""
    if hints.skips_invalid:
        reader = partial(_skipping, reader)
    if hints.bulk:
        records = list(records)
        if len(records) >= _MIN_BULK_RECORDS:
            return _without_skipped(hints.bulk(reader, records))
    outcomes = (graph.node_link() if isinstance(graph, FlatGraph) else graph for graph in reader(records))
    return _without_skipped(outcomes)


def named_lines(lines: Sequence[int]) -> str:
    """Return "line 2", or "3 lines: 2, 5, 9". The page knows both forms, and renumbers them."""
    if len(lines) == 1:
        return f"line {lines[0]}"
    more = " and more" if len(lines) > _MAX_LINES_NAMED else ""
    return f"{len(lines):,} lines: {', '.join(map(str, lines[:_MAX_LINES_NAMED]))}{more}"


def _skipping(reader: RecordReader, records: Iterable[Record]) -> Iterator[FlatGraph | NodeLink | Skipped]:
    """Yield what the reader makes of each record, or `Skipped` if it refuses that."""
    for record in records:
        try:
            yield from reader([record])
        except OverBudget:
            raise
        except Malformed as fault:
            first_line, _, _ = record
            yield Skipped(fault.place if isinstance(fault.place, int) else first_line, fault.reason)


def _without_skipped(outcomes: Iterator[NodeLink | Skipped]) -> Iterator[NodeLink]:
    """Yield the graphs, or raise the first fault if there are only faults.

    One warning names the skipped lines. It goes on the first graph of a short file. Of a long one, only the
    last graph is still at hand when all lines are known.
    """
    lines: list[int] = []
    first_reason = ""

    def valid_graphs() -> Iterator[NodeLink]:
        nonlocal first_reason
        for outcome in outcomes:
            if isinstance(outcome, Skipped):
                lines.append(outcome.line)
                first_reason = first_reason or outcome.reason
            else:
                yield outcome

    graphs = valid_graphs()
    held = list(islice(graphs, _MAX_HELD_GRAPHS))
    for graph in graphs:
        yield from held
        held = [graph]
    if lines and not held:
        raise Malformed(first_reason, lines[0])
    if lines:
        with_warnings(held[0], [_skip_warning(lines, first_reason[:_MAX_REASON_LENGTH].rstrip("."))])
    yield from held


def _skip_warning(lines: list[int], first_reason: str) -> str:
    if len(lines) == 1:
        what = f"A record that is not valid was skipped, on {named_lines(lines)} ({first_reason})."
    else:
        what = f"Records that are not valid were skipped, on {named_lines(lines)} (first: {first_reason})."
    return f"{what} To refuse the file instead, give --strict or `strict`."

"""Solves the rows of a table for `anyged pairs`, and writes each back with its answer."""

import csv
import io
import json
from typing import Any

import typer

import anyged
from app.cli.exits import Exit, fail, print_message, reporting_input_errors, warn
from app.cli.graph_sets import files_in
from app.cli.inputs import RequestFields
from app.cli.output import Output
from app.cli.running import unproved_warnings
from app.cli.solver import CommandSolver
from solvers.graphs.loading.listed_pairs import ListedPairs

# The CSV column for each list of a batch's result.
_RESULT_COLUMNS = {
    "distances": "distance",
    "lower_bounds": "lower_bound",
    "optimal": "optimal",
    "normalized": "normalized",
    "within_threshold": "within_threshold",
}
# More warnings would fill the screen. The column `error` still has every cause.
_MAX_BAD_ROWS_NAMED = 10


def run_pairs(
    solver: CommandSolver, fields: RequestFields, listed: ListedPairs, path: str, output: Output
) -> None:
    """Solve the readable rows of the table at `path` as one batch, and write all rows to `output`."""
    errors = [pair if isinstance(pair, str) else None for pair in listed.pairs]
    faults = [
        f"{path}: line {at}: {error}"
        for at, error in zip(listed.table.body.lines, errors, strict=True)
        if error
    ]
    if len(faults) == len(errors):
        message = faults[0]
        if len(faults) > 1:
            message += ". No other row can be read either."
        fail(message, Exit.BAD_INPUT)
    warn(
        [f"{path}: {warning}" for warning in listed.table.warnings] + faults[:_MAX_BAD_ROWS_NAMED],
        lambda _: None,
    )
    pairs = [pair for pair in listed.pairs if not isinstance(pair, str)]
    request = fields | {"graphs": anyged.Collection(listed.graphs), "pairs": pairs}
    with reporting_input_errors(files_in(request)):
        result, _ = solver.batch(request, as_csv=False)
    warn(result["warnings"] + unproved_warnings(result), files_in(request))
    if faults:
        print_message(
            f"Warning: {len(faults):,} of {len(errors):,} rows have an error in the place of an answer."
        )
    answers = {name: _by_row(result[name], errors) for name in _RESULT_COLUMNS if name in result}
    header, rows = _padded(listed)
    if output.is_json:
        table = {"header": header, "rows": rows, "lines": list(listed.table.body.lines)}
        about = {name: result[name] for name in ("done", "total", "stop_reason", "costs", "warnings")}
        output.write(json.dumps(table | answers | {"errors": errors} | about) + "\n")
    else:
        columns = {_RESULT_COLUMNS[name]: cells for name, cells in answers.items()}
        if faults:
            columns["error"] = errors
        output.write(_as_csv(header, rows, columns, "\t" if output.suffix in (".tsv", ".tab") else ","))
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)


def _by_row(answers: list[Any], errors: list[str | None]) -> list[Any]:
    """Spread the answers over all rows of the table, with None for each row that has an error."""
    remaining = iter(answers)
    return [None if error else next(remaining) for error in errors]


def _padded(listed: ListedPairs) -> tuple[list[str], list[list[str]]]:
    """Return the table's header and rows, all padded to one width. Missing column names are made up."""
    header, body = listed.table.header, listed.table.body
    source, target = listed.table.columns
    width = max(body.width, len(header or ()), source.at + 1, target.at + 1)
    made_up = [f"column{at + 1}" for at in range(width)]
    if header is None:
        made_up[source.at], made_up[target.at] = "source", "target"
    header = header or []
    return header + made_up[len(header) :], [row + [""] * (width - len(row)) for row in body.rows]


def _as_csv(header: list[str], rows: list[list[str]], columns: dict[str, list[Any]], separator: str) -> str:
    """Return the table with `columns` added, as CSV. An old column with a new one's name gets underscores."""
    taken = {*header, *columns}
    clashes = [at for at, name in enumerate(header) if name in columns]
    for at in clashes:
        while header[at] in taken:
            header[at] += "_"
        taken.add(header[at])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow([*header, *columns])
    writer.writerows([*row, *answer] for row, *answer in zip(rows, *columns.values(), strict=True))
    return text.getvalue()

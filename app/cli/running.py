"""Runs a command's request, prints its result and warnings, and sets the exit code."""

import json
import sys
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import typer

from app.cli.exits import Exit, fail, reporting_input_errors, warn
from app.cli.graph_sets import files_in
from app.cli.inputs import RequestFields
from app.cli.output import Output, print_text
from app.cli.report import describe
from app.cli.result_files import WRITERS
from app.cli.solver import CommandSolver
from solvers.presentation.overlay import Overlay
from solvers.requests.checking import parse_pair

# More would push the distance off the screen.
_MAX_EDITS_IN_TERMINAL = 100


def choose_solver(url: str | None, api_key: str | None) -> CommandSolver:
    """Return a solver for the service at `url`, or for this process if there is none."""
    if url:
        from app.cli.remote import RemoteSolver

        return RemoteSolver(url, api_key)
    from app.cli.local import LocalSolver

    return LocalSolver()


def pair_output(file: Path) -> Output:
    """Return the output for a pair's file, after checking that its extension names a format."""
    if file.suffix.lower() not in WRITERS:
        fail(f"--output: the file's name must end in one of {', '.join(WRITERS)}", Exit.BAD_INPUT)
    return Output(file, as_json=False)


def run_pair(
    solver: CommandSolver, request: RequestFields, files: dict[str, str], as_json: bool, output: Output | None
) -> None:
    """Solve two graphs, print the result, and write it to any `output` too.

    `files` has the paths of "source" and "target", for messages.
    """
    with reporting_input_errors(files.get):
        source, target = parse_pair(request["source"], request["target"])
        if not solver.is_remote:
            # The report needs the parsed graphs, and a local solver can use them instead of parsing again.
            request = request | {"source": source, "target": target}
        result = solver.pair(request)
    warn(result["warnings"], files.get)
    threshold = request.get("threshold")
    overlay = cache(lambda: Overlay(source, target, result))
    if output:  # first, since a reader of the report may close the pipe early
        output.write(WRITERS[output.suffix](overlay()))
    if as_json:
        print_text(json.dumps(result))
    else:
        max_edits = _MAX_EDITS_IN_TERMINAL if sys.stdout.isatty() else None
        print_text("\n".join(describe(overlay(), threshold, max_edits, request.get("normalize"))))
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    if threshold is not None and not result["within_threshold"]:
        raise typer.Exit(Exit.UNDECIDED if result["within_threshold"] is None else Exit.ABOVE_THRESHOLD)


def run_batch(solver: CommandSolver, request: RequestFields, output: Output) -> None:
    """Solve a matrix or a search, and write the result to `output`."""
    file_of = files_in(request)
    with reporting_input_errors(file_of):
        result, table = solver.batch(request, as_csv=not output.is_json)
    warn(result["warnings"] + unproved_warnings(result), file_of)
    output.write(json.dumps(result) + "\n" if table is None else table)
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)


def unproved_warnings(result: dict[str, Any]) -> list[str]:
    """Return a warning that counts a batch's unfinished or unproved answers, if it has any."""
    if result["done"] < result["total"]:
        return [f"Stopped after {result['done']:,} of {result['total']:,} pairs."]
    if "exact" in result:
        proved = result["exact"]
        complaint = "lists of neighbours are not proved"
    elif "within_threshold" in result:
        proved = [each is not None for each in result["within_threshold"]]
        complaint = "pairs are undecided"
    else:
        proved = result["optimal"] if "pairs" in result else list(chain.from_iterable(result["optimal"]))
        complaint = "distances are only upper bounds"
    if all(proved):
        return []
    return [f"{proved.count(False):,} of {len(proved):,} {complaint}."]

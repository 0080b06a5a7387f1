"""What the commands do once their flags are parsed."""

import json
import sys
from itertools import chain
from typing import Any, Protocol

import typer

from app.cli.exits import Exit, reporting_input_errors, warn
from app.cli.graph_sets import files_in
from app.cli.inputs import RequestFields
from app.cli.output import Output, print_text
from app.cli.report import describe
from solvers.requests.checking import parse_pair

# More would push the distance off the screen.
_MAX_EDITS_IN_TERMINAL = 100


class Solver(Protocol):
    is_remote: bool
    interrupted: bool

    def pair(self, request: RequestFields) -> dict[str, Any]: ...

    def batch(self, request: RequestFields, as_csv: bool) -> tuple[dict[str, Any], str | None]: ...

    def kept_collection(self, id: str) -> dict[str, str]: ...

    def kept_graph(self, id: str, index: int) -> dict[str, Any]: ...


def choose_solver(url: str | None, api_key: str | None) -> Solver:
    if url:
        from app.cli.remote import RemoteSolver

        return RemoteSolver(url, api_key)
    from app.cli.local import LocalSolver

    return LocalSolver()


def run_pair(solver: Solver, request: RequestFields, files: dict[str, str], as_json: bool) -> None:
    with reporting_input_errors(files.get):
        source, target = parse_pair(request["source"], request["target"])
        result = solver.pair(request if solver.is_remote else request | {"source": source, "target": target})
    warn(result["warnings"], files.get)
    threshold, max_edits = request.get("threshold"), _MAX_EDITS_IN_TERMINAL if sys.stdout.isatty() else None
    print_text(
        json.dumps(result) if as_json else "\n".join(describe(result, source, target, threshold, max_edits))
    )
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    if threshold is not None and not result["within_threshold"]:
        raise typer.Exit(Exit.UNDECIDED if result["within_threshold"] is None else Exit.ABOVE_THRESHOLD)


def run_batch(solver: Solver, request: RequestFields, output: Output) -> None:
    file_of = files_in(request)
    with reporting_input_errors(file_of):
        result, table = solver.batch(request, as_csv=not output.is_json)
    warn(result["warnings"] + unproved_warnings(result), file_of)
    output.write(json.dumps(result) + "\n" if table is None else table)
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)


def unproved_warnings(result: dict[str, Any]) -> list[str]:
    if result["done"] < result["total"]:
        return [f"Stopped after {result['done']:,} of {result['total']:,} pairs."]
    doubt = "distances are only upper bounds"
    if "exact" in result:
        proofs, doubt = result["exact"], "lists of neighbours are not proved"
    elif "within_threshold" in result:
        proofs, doubt = [each is not None for each in result["within_threshold"]], "pairs are undecided"
    else:
        proofs = result["optimal"] if "pairs" in result else list(chain.from_iterable(result["optimal"]))
    return [] if all(proofs) else [f"{proofs.count(False):,} of {len(proofs):,} {doubt}."]

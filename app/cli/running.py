"""What the commands do once their flags are parsed."""

import io
import json
import os
import sys
from pathlib import Path
from typing import Any, Protocol

import typer

from app.cli.exits import Exit, fail, reporting_mistakes, warn
from app.cli.inputs import Request
from app.cli.report import describe
from solvers.doors.files import NamedGraph, with_name
from solvers.doors.requests import parse_pair

# More would push the distance off the screen.
_EDITS_IN_A_TERMINAL = 100
_BINARY_SUFFIXES = (".npy", ".npz", ".xlsx", ".xls", ".parquet", ".pkl", ".gz", ".zip")


class Solver(Protocol):
    is_remote: bool
    interrupted: bool

    def pair(self, request: Request) -> dict[str, Any]: ...

    def batch(self, request: Request, as_csv: bool) -> tuple[dict[str, Any], str | None]: ...


def choose_solver(url: str | None, api_key: str | None) -> Solver:
    if url:
        from app.cli.remote import RemoteSolver

        return RemoteSolver(url, api_key)
    from app.cli.local import LocalSolver

    return LocalSolver()


def run_pair(solver: Solver, request: Request, files: dict[str, str], as_json: bool) -> None:
    with reporting_mistakes(files):
        source, target = parse_pair(request["source"], request["target"])
        result = solver.pair(request if solver.is_remote else request | {"source": source, "target": target})
    warn(result["warnings"], files)
    threshold, most_edits = request.get("threshold"), _EDITS_IN_A_TERMINAL if sys.stdout.isatty() else None
    _print(
        json.dumps(result) if as_json else "\n".join(describe(result, source, target, threshold, most_edits))
    )
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    if threshold is not None and not result["within_threshold"]:
        raise typer.Exit(Exit.UNDECIDED if result["within_threshold"] is None else Exit.ABOVE_THRESHOLD)


def run_batch(
    solver: Solver,
    fields: Request,
    collections: dict[str, list[NamedGraph]],
    as_json: bool,
    output: Path | None,
) -> None:
    suffix = output.suffix.lower() if output else ""
    as_json = as_json or suffix == ".json"
    if suffix in _BINARY_SUFFIXES:
        fail(f"--output: the result is CSV or JSON, not {suffix}", Exit.BAD_INPUT)
    if output and not os.access(output if output.exists() else output.parent, os.W_OK):
        fail(f"--output: {output} cannot be written", Exit.BAD_INPUT)
    files = {
        f"{field}[{at}]": named.name for field in collections for at, named in enumerate(collections[field])
    }
    request = fields | {field: list(map(with_name, graphs)) for field, graphs in collections.items()}
    with reporting_mistakes(files):
        result, table = solver.batch(request, as_csv=not as_json)
    warn(result["warnings"] + _doubts(result), files)
    _deliver(json.dumps(result) + "\n" if table is None else table, output)
    if solver.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)


def _doubts(result: dict[str, Any]) -> list[str]:
    if result["done"] < result["total"]:
        return [f"Stopped after {result['done']:,} of {result['total']:,} pairs."]
    if "exact" in result:
        proofs, doubt = result["exact"], "lists of neighbours are not proved"
    else:
        proofs, doubt = [cell for row in result["optimal"] for cell in row], "distances are only upper bounds"
    return [] if all(proofs) else [f"{proofs.count(False):,} of {len(proofs):,} {doubt}."]


def _deliver(text: str, output: Path | None) -> None:
    if output is None:
        _print(text, end="")
        return
    try:
        output.write_text(text, "utf-8", "backslashreplace", newline="")
    except OSError as error:
        # The result may have taken hours.
        _print(text, end="")
        fail(f"{output}: {error.strerror}. The result was printed instead.", Exit.FAILED)


def _print(text: str, end: str = "\n") -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    print(text, end=end, flush=True)

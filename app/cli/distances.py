"""Defines `anyged solve`, `anyged matrix`, `anyged search` and `anyged pairs`.

A command's docstring is its help text.
"""

from pathlib import Path
from typing import Annotated

import typer

from app.cli import options as flags
from app.cli.exits import reporting_input_errors
from app.cli.options import SharedOptions, with_shared_options
from app.cli.output import Output

# `search` lists this many if it gets neither --k nor --threshold: few enough to read at a glance.
_DEFAULT_NEIGHBORS = 5


@with_shared_options
def solve(
    source: Annotated[
        str, typer.Argument(metavar="A", help="The graph to start from: a file, SMILES, or - for stdin.")
    ],
    target: Annotated[str, typer.Argument(metavar="B", help="The graph to turn it into.")],
    shared: SharedOptions,
    as_json: flags.Json = False,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="D", help="Only decide if the distance is at most D; exits with 3 if it is not."
        ),
    ] = None,
    gap: flags.Gap = None,
    stall_limit: flags.StallLimit = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            dir_okay=False,
            help="Also write a .json, .csv or .svg, or the merged graph as .graphml or .dot.",
        ),
    ] = None,
    workers: flags.Workers = None,
) -> None:
    """Print the distance between two graphs, and the edits. Ctrl-C prints the best so far."""
    from app.cli.graph_sets import read_one
    from app.cli.inputs import request_fields, shared_file_options
    from app.cli.running import choose_solver, pair_output, run_pair

    solver = choose_solver(shared.url, shared.api_key)
    destination = pair_output(output) if output else None
    files = {"source": source, "target": target}
    with reporting_input_errors():
        request = request_fields(
            shared, threshold=threshold, gap=gap, stall_limit=stall_limit, workers=workers
        )
        reading = shared_file_options(shared)
        request["source"] = read_one(source, reading, solver)
        request["target"] = read_one(target, reading, solver)
    run_pair(solver, request, files, as_json, destination)


@with_shared_options
def matrix(
    files: flags.GraphFiles,
    shared: SharedOptions,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILES", help="Graphs for the columns, instead of FILES again. May be repeated."
        ),
    ] = None,
    as_json: flags.Json = False,
    output: flags.OutputFile = None,
) -> None:
    """Print the distances between all pairs of some graphs, as CSV."""
    from app.cli.graph_sets import read_set
    from app.cli.inputs import request_fields, shared_file_options
    from app.cli.running import choose_solver, run_batch

    solver = choose_solver(shared.url, shared.api_key)
    destination = Output(output, as_json)
    with reporting_input_errors():
        request = request_fields(shared)
        reading = shared_file_options(shared)
        request["graphs"] = read_set(files, reading, shared.threads, solver)
        if targets:
            request["targets"] = read_set(targets, reading, shared.threads, solver)
    run_batch(solver, request, destination)


@with_shared_options
def search(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="A graph file, SMILES, or a file of queries.")
    ],
    files: flags.GraphFiles,
    shared: SharedOptions,
    k: Annotated[
        int | None,
        typer.Option("--k", "-k", metavar="N", help="How many to list.", show_default="5, or all within D"),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="D", help="List only graphs within this distance.")
    ] = None,
    as_json: flags.Json = False,
    output: flags.OutputFile = None,
) -> None:
    """Print the graphs nearest to a query, as CSV."""
    from app.cli.graph_sets import read_set
    from app.cli.inputs import request_fields, shared_file_options
    from app.cli.running import choose_solver, run_batch

    solver = choose_solver(shared.url, shared.api_key)
    destination = Output(output, as_json)
    if k is None and threshold is None:
        k = _DEFAULT_NEIGHBORS
    with reporting_input_errors():
        request = request_fields(shared, threshold=threshold, k=k)
        reading = shared_file_options(shared)
        request["graphs"] = read_set([query], reading, shared.threads, solver)
        request["targets"] = read_set(files, reading, shared.threads, solver)
    run_batch(solver, request, destination)


@with_shared_options
def pairs(
    table: Annotated[
        str,
        typer.Argument(
            metavar="TABLE", help="A table with two files or SMILES in each row, or SimGNN's JSON."
        ),
    ],
    shared: SharedOptions,
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The two columns to compare: their names, or numbers from 1.",
            show_default="detected",
        ),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="D", help="Only decide if each distance is at most D.")
    ] = None,
    as_json: flags.Json = False,
    output: flags.OutputFile = None,
) -> None:
    """Print the distance for each row of a table of pairs, as CSV.

    A row that cannot be read is kept, with the cause in a column `error`.
    """
    from app.cli.inputs import path_or_piped, request_fields, shared_file_options, two_columns
    from app.cli.live import live_display
    from app.cli.pair_rows import run_pairs
    from app.cli.running import choose_solver
    from solvers.graphs.loading.listed_pairs import read_pairs

    solver = choose_solver(shared.url, shared.api_key)
    destination = Output(output, as_json)
    with reporting_input_errors(), live_display() as live:
        request = request_fields(shared, threshold=threshold)
        reading = shared_file_options(shared)
        listed = read_pairs(path_or_piped(table), two_columns(columns, "--columns"), live.rows, **reading)
    run_pairs(solver, request, listed, table, destination)

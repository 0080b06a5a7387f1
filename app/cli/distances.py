"""`anyged solve`, `anyged matrix`, `anyged search` and `anyged pairs`."""

from typing import Annotated

import typer

from app.cli import options as flags
from app.cli.exits import reporting_input_errors
from app.cli.output import Output

_DEFAULT_NEIGHBORS = 5


def solve(
    source: Annotated[str, typer.Argument(metavar="A", help="The graph file to start from.")],
    target: Annotated[str, typer.Argument(metavar="B", help="The graph file to turn it into.")],
    as_json: flags.Json = False,
    threshold: Annotated[
        float | None,
        typer.Option(
            metavar="D", help="Only decide if the distance is at most D; exits with 3 if it is not."
        ),
    ] = None,
    costs: flags.Costs = None,
    compare: flags.Compare = None,
    method: flags.Method = None,
    options: flags.Options = None,
    time_limit: flags.TimeLimit = None,
    gap: flags.Gap = None,
    stall_limit: flags.StallLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    directed: flags.Directed = False,
    ends: flags.Ends = None,
    url: flags.Url = None,
    api_key: flags.ApiKey = None,
) -> None:
    """The distance between two graphs, and the edits. Ctrl-C prints the best so far."""
    from app.cli.graph_sets import read_one
    from app.cli.inputs import file_options, request_fields
    from app.cli.running import choose_solver, run_pair

    solver = choose_solver(url, api_key)
    files = {"source": source, "target": target}
    with reporting_input_errors():
        request = request_fields(
            costs,
            options,
            compare,
            method=method,
            time_limit=time_limit,
            threads=threads,
            seed=seed,
            threshold=threshold,
            gap=gap,
            stall_limit=stall_limit,
        )
        for field, path in files.items():
            request[field] = read_one(path, file_options(format, encoding, directed, ends), solver)
    run_pair(solver, request, files, as_json)


def matrix(
    files: flags.GraphFiles,
    targets: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILES", help="Graphs for the columns, instead of FILES again. May be repeated."
        ),
    ] = None,
    as_json: flags.Json = False,
    output: flags.Output = None,
    costs: flags.Costs = None,
    compare: flags.Compare = None,
    method: flags.Method = None,
    options: flags.Options = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    directed: flags.Directed = False,
    ends: flags.Ends = None,
    url: flags.Url = None,
    api_key: flags.ApiKey = None,
) -> None:
    """The distances between all pairs of some graphs, as CSV."""
    from app.cli.graph_sets import read_set
    from app.cli.inputs import file_options, request_fields
    from app.cli.running import choose_solver, run_batch

    solver, destination = choose_solver(url, api_key), Output(output, as_json)
    with reporting_input_errors():
        fields = request_fields(
            costs, options, compare, method=method, time_limit=time_limit, threads=threads, seed=seed
        )
        for field, paths in (("graphs", files), ("targets", targets)):
            if paths:
                fields[field] = read_set(
                    paths, file_options(format, encoding, directed, ends), threads, solver
                )
    run_batch(solver, fields, destination)


def search(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="A graph file, or a collection of queries.")],
    files: flags.GraphFiles,
    k: Annotated[
        int | None,
        typer.Option("--k", "-k", metavar="N", help="How many to list.", show_default="5, or all within D"),
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(metavar="D", help="List only graphs within this distance.")
    ] = None,
    as_json: flags.Json = False,
    output: flags.Output = None,
    costs: flags.Costs = None,
    compare: flags.Compare = None,
    method: flags.Method = None,
    options: flags.Options = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    directed: flags.Directed = False,
    ends: flags.Ends = None,
    url: flags.Url = None,
    api_key: flags.ApiKey = None,
) -> None:
    """The graphs nearest to a query, as CSV."""
    from app.cli.graph_sets import read_set
    from app.cli.inputs import file_options, request_fields
    from app.cli.running import choose_solver, run_batch

    solver, destination = choose_solver(url, api_key), Output(output, as_json)
    with reporting_input_errors():
        fields = request_fields(
            costs,
            options,
            compare,
            method=method,
            time_limit=time_limit,
            threads=threads,
            seed=seed,
            threshold=threshold,
            k=_DEFAULT_NEIGHBORS if k is None and threshold is None else k,
        )
        for field, paths in (("graphs", [query]), ("targets", files)):
            fields[field] = read_set(paths, file_options(format, encoding, directed, ends), threads, solver)
    run_batch(solver, fields, destination)


def pairs(
    table: Annotated[
        str,
        typer.Argument(metavar="TABLE", help="CSV or a workbook, with two files or two SMILES in each row."),
    ],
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
    output: flags.Output = None,
    costs: flags.Costs = None,
    compare: flags.Compare = None,
    method: flags.Method = None,
    options: flags.Options = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    directed: flags.Directed = False,
    ends: flags.Ends = None,
    url: flags.Url = None,
    api_key: flags.ApiKey = None,
) -> None:
    """The distance for each row of a table of pairs, as CSV.

    A row that cannot be read is kept, with the cause in a column `error`.
    """
    from app.cli.inputs import file_options, request_fields, two_columns
    from app.cli.live import live_display
    from app.cli.pair_rows import run_pairs
    from app.cli.running import choose_solver
    from solvers.graphs.packed.listed_pairs import read_pairs

    solver, destination = choose_solver(url, api_key), Output(output, as_json)
    with reporting_input_errors(), live_display() as live:
        fields = request_fields(
            costs,
            options,
            compare,
            method=method,
            time_limit=time_limit,
            threads=threads,
            seed=seed,
            threshold=threshold,
        )
        reading = file_options(format, encoding, directed, ends)
        listed = read_pairs(table, two_columns(columns, "--columns"), live.rows, **reading)
    run_pairs(solver, fields, listed, table, destination)

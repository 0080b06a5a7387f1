"""`anyged solve`, `anyged matrix` and `anyged search`."""

from typing import Annotated

import typer

from app.cli import options as flags
from app.cli.exits import reporting_mistakes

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
    from app.cli.inputs import file_options, request_fields
    from app.cli.running import choose_solver, run_pair
    from solvers.doors.files import read_graph

    files = {"source": source, "target": target}
    with reporting_mistakes():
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
            request[field] = read_graph(path, **file_options(format, encoding, directed, ends))
    run_pair(choose_solver(url, api_key), request, files, as_json)


def matrix(
    files: flags.Collection,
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
    from app.cli.inputs import file_options, read_collections, request_fields
    from app.cli.running import choose_solver, run_batch

    with reporting_mistakes():
        fields = request_fields(
            costs, options, compare, method=method, time_limit=time_limit, threads=threads, seed=seed
        )
        collections = read_collections(files, targets, file_options(format, encoding, directed, ends))
    run_batch(choose_solver(url, api_key), fields, collections, as_json, output)


def search(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="A graph file, or a collection of queries.")],
    files: flags.Collection,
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
    from app.cli.inputs import file_options, read_collections, request_fields
    from app.cli.running import choose_solver, run_batch

    with reporting_mistakes():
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
        collections = read_collections([query], files, file_options(format, encoding, directed, ends))
    run_batch(choose_solver(url, api_key), fields, collections, as_json, output)

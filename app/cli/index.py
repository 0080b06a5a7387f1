"""Defines `anyged index`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from app.cli import options as flags
from app.cli.exits import Exit, fail, print_message, reporting_input_errors, warn

# More would fill the screen, so the rest are only counted.
_MAX_WARNINGS = 20


def index(
    context: typer.Context,
    files: flags.IndexedFiles,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", dir_okay=False, help="Save the collection here."),
    ] = None,
    threads: flags.Threads = None,
    format: flags.Format = None,
    encoding: flags.Encoding = None,
    directed: flags.Directed = False,
    ends: flags.Ends = None,
    strict: flags.Strict = False,
    url: flags.UploadUrl = None,
    api_key: flags.ApiKey = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="With --url: the new collection's name.")
    ] = None,
    add_to: Annotated[
        str | None,
        typer.Option(metavar="ID", help="With --url: add to this collection, and make no new one."),
    ] = None,
) -> None:
    """Read graphs once, into a collection for the other commands.

    \b
    To add to a saved one, list it first:
    anyged index old.anyged more.smi -o old.anyged
    """
    from app.cli.graph_sets import files_in, load
    from app.cli.inputs import file_options

    # A service that only the environment names must not get what was meant for a file.
    source = context.get_parameter_source("url")
    if output and source and source.name != "COMMANDLINE" and not (name or add_to):
        url = None
    if not (output or url):
        fail("give -o PATH to save the collection, or --url to upload it", Exit.BAD_INPUT)
    if (name or add_to) and not url:
        fail(f"{'--name' if name else '--add-to'}: is for a service's collection; give --url", Exit.BAD_INPUT)
    if name and add_to:
        fail("--name: is for a new collection, and cannot go with --add-to", Exit.BAD_INPUT)
    if output:
        _check_replaceable(output)
    with reporting_input_errors():
        collection = load(files, file_options(format, encoding, directed, ends, strict), threads)
    warnings = collection.warnings
    if len(warnings) > _MAX_WARNINGS:
        warnings[_MAX_WARNINGS:] = [f"The readers have {len(warnings) - _MAX_WARNINGS:,} more warnings."]
    warn(warnings, lambda _: None)
    with reporting_input_errors(files_in({"graphs": collection})):
        if output:
            try:
                collection.save(output)
            except OSError as error:
                fail(f"{output}: {error.strerror}", Exit.FAILED)
            print_message(f"{output} holds {_count_of_graphs(len(collection))}.")
        if url:
            from app.cli.remote import RemoteSolver

            id, size = RemoteSolver(url, api_key).upload(collection, name, add_to)
            print_message(f"The service's collection holds {_count_of_graphs(size)}.")
            print(id)


def _check_replaceable(output: Path) -> None:
    """End the command unless `output` can be written, and is absent, empty or a saved collection."""
    from solvers.graphs.packed.signature import is_saved

    if not os.access(Path(os.path.realpath(output)).parent, os.W_OK):
        fail(f"--output: {output} cannot be written", Exit.BAD_INPUT)
    is_empty_file = output.is_file() and output.stat().st_size == 0
    if output.exists() and not (is_saved(output) or is_empty_file):
        fail(f"--output: {output} is there and is no collection, so it is not replaced", Exit.BAD_INPUT)


def _count_of_graphs(count: int) -> str:
    return "1 graph" if count == 1 else f"{count:,} graphs"

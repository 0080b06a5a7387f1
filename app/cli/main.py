"""Assembles the `anyged` command.

Each subcommand imports what it needs only when it runs, so that `--help` is instant.
"""

import gc
from typing import Annotated

import typer

from app.cli import distances, index, service, upkeep

cli = typer.Typer(
    help="Graph edit distance, with proved bounds that improve for as long as you let them.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    rich_markup_mode=None,  # Plain help is twice as quick, and a usage error stays clean in a pipe.
    pretty_exceptions_enable=False,
)
cli.command()(distances.solve)
cli.command()(distances.matrix)
cli.command()(distances.search)
cli.command()(distances.pairs)
cli.command()(index.index)
cli.command()(service.serve)
cli.command()(service.worker)
cli.command()(upkeep.compile)
cli.command()(upkeep.jobs)
cli.command()(upkeep.backup)


def _show_version(wanted: bool) -> None:
    if wanted:
        from anyged.version import __version__

        typer.echo(f"anyged {__version__}")
        raise typer.Exit


@cli.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command with the arguments of this process."""
    try:
        cli(prog_name="anyged")
    finally:
        gc.freeze()  # Otherwise Python's exit walks through every object of Numba and FastAPI, several times.

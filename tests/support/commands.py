"""Runs the command in this process."""

from pathlib import Path

from typer.testing import CliRunner

from app.cli.main import cli

EXAMPLES = Path(__file__).parents[2] / "examples" / "graphs"


def invoke(*arguments, **options):
    return CliRunner().invoke(cli, arguments, catch_exceptions=False, **options)

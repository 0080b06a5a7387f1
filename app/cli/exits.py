"""Defines the exit codes, and prints errors and warnings as one line each."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

import typer

from solvers.errors import InputError

# The file behind one of a request's graphs, such as `source` or `graphs[3]`; None for any other word.
FileOf = Callable[[str], str | None]

# The fields of a request that have a flag of the same name.
_FLAGS = (
    "time_limit",
    "stall_limit",
    "threshold",
    "normalize",
    "threads",
    "method",
    "costs",
    "options",
    "seed",
    "gap",
    "k",
)


class Exit(IntEnum):
    """Lists the exit codes other than 0. docs/cli.md says when each is given."""

    FAILED = 1
    BAD_INPUT = 2
    ABOVE_THRESHOLD = 3
    UNDECIDED = 4
    INTERRUPTED = 130


def fail(message: str, code: Exit) -> NoReturn:
    """Print an error, and end the command with `code`."""
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(code)


def print_message(message: str) -> None:
    """Print a line to standard error, since standard output is for the result alone."""
    typer.echo(message, err=True)


@contextmanager
def reporting_input_errors(file_of: FileOf | None = None) -> Iterator[None]:
    """Turn an `InputError` into one line and exit code 2. With `file_of`, the line names files and flags."""
    try:
        yield
    except InputError as error:
        fail(str(error) if file_of is None else _in_command_terms(str(error), file_of), Exit.BAD_INPUT)


def warn(warnings: list[str], file_of: FileOf) -> None:
    """Print warnings, with files and flags in the place of a request's fields."""
    for warning in warnings:
        subject, colon, rest = warning.partition(": ")
        words = subject.split(" ")
        if file_of(words[0]):
            warning = " ".join(file_of(word) or word for word in words) + colon + rest
        print_message(
            "Warning: " + re.sub(r"(To compare .*) in costs\.node\.compare", r"\1 with --compare", warning)
        )


def _in_command_terms(message: str, file_of: FileOf) -> str:
    """Return a message about a request's fields, with files and flags in their place."""
    field, _, reason = message.partition(": ")
    head, _, rest = field.partition(".")
    if head in _FLAGS and not rest:
        field = f"--{head.replace('_', '-')}"
    elif file := file_of(head):
        field = file if rest in ("", "directed") else f"{file}, {rest}"
    graph = r"\b(graphs|targets)\[\d+\]|\b(source|target)(?= is (un)?directed)"
    reason = re.sub(graph, lambda match: file_of(match[0]) or match[0], reason)
    return f"{field}: {reason}" if reason else message

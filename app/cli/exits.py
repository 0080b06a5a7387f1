"""Exit codes, and mistakes as one line each."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NoReturn

import typer

from solvers.errors import InputError

# The file behind one of a request's graphs, such as `source` or `graphs[3]`; None for any other word.
FileOf = Callable[[str], str | None]

_FLAGS = (
    "time_limit",
    "stall_limit",
    "threshold",
    "threads",
    "method",
    "costs",
    "options",
    "seed",
    "gap",
    "k",
)


class Exit(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    ABOVE_THRESHOLD = 3
    UNDECIDED = 4
    INTERRUPTED = 130


def fail(message: str, code: Exit) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    raise typer.Exit(code)


def print_message(message: str) -> None:
    typer.echo(message, err=True)


@contextmanager
def reporting_input_errors(file_of: FileOf | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        fail(str(error) if file_of is None else _in_command_terms(str(error), file_of), Exit.BAD_INPUT)


def warn(warnings: list[str], file_of: FileOf) -> None:
    """With files and flags in the place of a request's fields."""
    for warning in warnings:
        holders, colon, rest = warning.partition(": ")
        if file_of(holders.partition(" ")[0]):
            warning = " ".join(file_of(word) or word for word in holders.split(" ")) + colon + rest
        print_message(
            "Warning: " + re.sub(r"(To compare .*) in costs\.node\.compare", r"\1 with --compare", warning)
        )


def _in_command_terms(message: str, file_of: FileOf) -> str:
    """A message about a request's fields, with files and flags in their place."""
    field, _, reason = message.partition(": ")
    head, _, rest = field.partition(".")
    if head in _FLAGS and not rest:
        field = f"--{head.replace('_', '-')}"
    elif file := file_of(head):
        field = file if rest in ("", "directed") else f"{file}, {rest}"
    graph = r"\b(graphs|targets)\[\d+\]|\b(source|target)(?= is (un)?directed)"
    reason = re.sub(graph, lambda match: file_of(match[0]) or match[0], reason)
    return f"{field}: {reason}" if reason else message

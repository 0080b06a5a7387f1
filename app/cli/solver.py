"""Defines what the commands need of a solver. `local` and `remote` each have one."""

from typing import Any, Protocol

from app.cli.inputs import RequestFields


class CommandSolver(Protocol):
    """Solves a command's request, in this process or on a service, and gives the result as JSON."""

    is_remote: bool
    interrupted: bool  # whether Ctrl-C stopped the search

    def pair(self, request: RequestFields) -> dict[str, Any]:
        """Return the result for two graphs. After Ctrl-C, that is the best so far."""

    def batch(self, request: RequestFields, as_csv: bool) -> tuple[dict[str, Any], str | None]:
        """Return the result of a batch, and its CSV if `as_csv`. After Ctrl-C, that is what is known."""

    def kept_collection(self, id: str) -> dict[str, str]:
        """Return what names a service's collection in a batch. Raise `InputError` if there is none."""

    def kept_graph(self, id: str, index: int) -> dict[str, Any]:
        """Return one graph of a service's collection. Raise `InputError` if there is none."""

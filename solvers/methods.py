"""The methods that a request can name. Importing this compiles nothing."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from solvers.errors import InputError
from solvers.graph import Graph, show
from solvers.schema import Strict


class Options(Strict):
    """A method's own parameters."""

    def check_fits(self, source: Graph, target: Graph) -> None:
        """Raise `LimitError` if the method cannot take graphs of this size."""


@dataclass(frozen=True)
class Method:
    """`module` has `run(problem, search, options)`, which offers maps and bounds until it must stop.

    It may also have `opening(problem, search)`: a millisecond of work that is done before any thread
    starts, and that settles the smallest problems.
    """

    name: str
    summary: str
    exact: bool
    module: str
    options: type[Options] = Options

    def load(self) -> ModuleType:
        return import_module(self.module)


_ALL = [
    Method(
        "auto",
        "Local search and a parallel branch-and-bound on the oriented relaxation: the one to use.",
        exact=True,
        module="solvers.auto.strategy",
    ),
]
METHODS = {method.name: method for method in _ALL}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError("method", f"unknown method {show(name)}; the valid ones are {', '.join(METHODS)}")
    return METHODS[name]

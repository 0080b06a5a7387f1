"""NetworkX's arguments for costs, as the rules of a request."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from solvers.costs.features import as_number
from solvers.errors import InputError
from solvers.graphs.graph import Kind, show

Match = Callable[[Any, Any], object]
PairCost = Callable[[Any, Any], Any] | float
Cost = Callable[[Any], Any] | float


class NetworkxCosts:
    """The costs of nodes, or of edges. The solver has no infinite removal, so `infinity_substitute` takes its place."""

    def __init__(self, kind: Kind, arguments: Mapping[str, Any]) -> None:
        self.infinity_substitute = 0.0
        self.saw_infinity = False
        self._match = arguments[f"{kind}_match"]
        self._substitute, self._delete, self._insert = (
            _function_or_number(arguments, f"{kind}_{edit}_cost") for edit in ("subst", "del", "ins")
        )

    def rule(self) -> dict[str, Any]:
        rule: dict[str, Any] = {
            "delete": self.delete if callable(self._delete) else self.delete({}),
            "insert": self.insert if callable(self._insert) else self.insert({}),
        }
        if self._match is None and not self._substitute:
            return rule | {"compare": []}
        return rule | {"substitute": self.substitute}

    def delete(self, element: Any) -> Any:
        return self._removal_cost(self._delete, element)

    def insert(self, element: Any) -> Any:
        return self._removal_cost(self._insert, element)

    def substitute(self, first: Any, second: Any) -> Any:
        """A number beside a match is what a mismatch costs."""
        if callable(self._substitute):
            return _number(self._substitute(first, second))
        if self._match is None:
            return self._substitute or 0.0
        return 0.0 if self._match(first, second) else 1.0 if self._substitute is None else self._substitute

    def _removal_cost(self, cost: Any, element: Any) -> Any:
        value = _number(cost(element)) if callable(cost) else 1.0 if cost is None else cost
        if not (isinstance(value, float) and value == math.inf):
            return value
        self.saw_infinity = True
        return self.infinity_substitute


def _function_or_number(arguments: Mapping[str, Any], name: str) -> Any:
    given = arguments[name]
    if given is None or callable(given):
        return given
    if not as_number(given) >= 0:
        raise InputError(name, f"should be a function or a number that is not negative, not {show(given)}")
    return as_number(given)


def _number(value: Any) -> Any:
    """NetworkX takes whatever NumPy can put in a cell. What is no number is left for the solver to refuse."""
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    number = as_number(value)
    return value if math.isnan(number) else number

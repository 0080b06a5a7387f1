"""Turns NetworkX's arguments for costs into the rules of a request."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from solvers.costs.features import as_number
from solvers.errors import InputError
from solvers.graphs.graph import Kind, show

Match = Callable[[Any, Any], object]
PairCost = Callable[[Any, Any], Any] | float
Cost = Callable[[Any], Any] | float


class CostArguments(NamedTuple):
    """Holds NetworkX's four arguments for the costs of nodes, or for those of edges."""

    match: Match | None
    subst_cost: PairCost | None
    del_cost: Cost | None
    ins_cost: Cost | None


class NetworkxCosts:
    """Evaluates the costs of nodes, or of edges, as NetworkX defines them.

    The solver takes no cost above `MAX_COST`, but for an infinite one of a substitution. So each cost passes
    through `convert`, which `Comparison` chooses; see `huge_costs`.
    """

    def __init__(self, kind: Kind, arguments: CostArguments) -> None:
        self.convert: Callable[[float, bool], float] = lambda cost, is_removal: cost
        self._match = arguments.match
        self._substitute = _function_or_number(arguments.subst_cost, f"{kind}_subst_cost")
        self._delete = _function_or_number(arguments.del_cost, f"{kind}_del_cost")
        self._insert = _function_or_number(arguments.ins_cost, f"{kind}_ins_cost")

    def rule(self) -> dict[str, Any]:
        """Return these costs as a request's `costs.node` or `costs.edge`."""
        rule: dict[str, Any] = {
            "delete": self.delete if callable(self._delete) else self.delete({}),
            "insert": self.insert if callable(self._insert) else self.insert({}),
        }
        if self._match is None and not self._substitute:
            return rule | {"compare": []}
        return rule | {"substitute": self.substitute}

    def delete(self, element: Any) -> Any:
        return self._converted(_removal_cost(self._delete, element), True)

    def insert(self, element: Any) -> Any:
        return self._converted(_removal_cost(self._insert, element), True)

    def substitute(self, first: Any, second: Any) -> Any:
        return self._converted(self._substitution_cost(first, second), False)

    def true_cost(self, old: Any, new: Any) -> float:
        """Return the user's own cost of an edit. One of the elements may be None."""
        if old is None or new is None:
            return float(
                _removal_cost(self._insert, new) if old is None else _removal_cost(self._delete, old)
            )
        return float(self._substitution_cost(old, new))

    def _converted(self, cost: Any, is_removal: bool) -> Any:
        """Convert a number. Anything else is left for the solver to refuse."""
        return self.convert(cost, is_removal) if isinstance(cost, float) else cost

    def _substitution_cost(self, first: Any, second: Any) -> Any:
        """Return the cost of a substitution. Beside a match function, a number is the cost of a mismatch."""
        if callable(self._substitute):
            return _number(self._substitute(first, second))
        if self._match is None:
            return self._substitute or 0.0
        if self._match(first, second):
            return 0.0
        return 1.0 if self._substitute is None else self._substitute


def _removal_cost(cost: Any, element: Any) -> Any:
    """Evaluate a cost of deleting or inserting, which is a function, a number, or None for 1."""
    if cost is None:
        return 1.0
    return _number(cost(element)) if callable(cost) else cost


def _function_or_number(given: Any, name: str) -> Any:
    """Return the argument `name` as None, a function or a float. Raise `InputError` for anything else."""
    if given is None or callable(given):
        return given
    if not as_number(given) >= 0:  # also true of NaN, which stands for what is not a number
        raise InputError(name, f"should be a function or a number that is not negative, not {show(given)}")
    return as_number(given)


def _number(value: Any) -> Any:
    """Return a cost function's value as a float, from any form that NumPy can put in a cell.

    NetworkX takes all of those. What is not a number is returned as it is, for the solver to refuse.
    """
    while isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    number = as_number(value)
    return value if math.isnan(number) else number

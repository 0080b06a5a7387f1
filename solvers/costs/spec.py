"""Defines the models of a request's `costs`."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator
from pydantic.json_schema import SkipJsonSchema

from solvers.schema import Strict

# Past this, the sum of many costs no longer holds the small ones' digits.
MAX_COST = 1e12
# In the rule for nodes, this name stands for a node's id.
ID = "id"


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


Cost = Annotated[float, Field(strict=True, ge=0, le=MAX_COST)]
Names = Annotated[list[str], Field(max_length=4096)]
Function = Annotated[SkipJsonSchema[Callable[..., Any]], Tag("<function>")]


class ByAttribute(Strict):
    """Looks an attribute up in `table` or, without a table, is `weight` times its value."""

    attribute: str
    table: dict[str, Cost] | None = None
    default: Cost | None = Field(None, description="For a value that is absent, or not in the table.")
    weight: Cost = 1.0


class Vector(Strict):
    """Gives one cost for each node or edge, in the order given."""

    vector: Annotated[list[Cost], BeforeValidator(_plain)]


class Matrix(Strict):
    """Gives a row for each of the source's elements and a column for each of the target's.

    Null forbids a match.
    """

    matrix: Annotated[list[list[Cost | None]], BeforeValidator(_plain)]


class Term(Strict):
    """Costs `weight` times a metric on attributes."""

    metric: Literal[
        "equality", "euclidean", "manhattan", "cosine", "angle", "levenshtein", "table", "multiset", "jaccard"
    ]
    attributes: Annotated[Names, Field(min_length=1)]
    weight: Cost = 1.0
    period: Annotated[Cost, Field(gt=0)] | None = Field(None, description="`angle`: a full turn; 2 pi.")
    table: dict[str, dict[str, Cost]] | None = Field(None, description="`table`: by source, then target.")
    default: Cost | None = Field(None, description="`table`: for different labels that it does not list.")
    count: str | None = Field(None, description="`multiset`: how many of `name0`, `name1`, ... to read.")

    @model_validator(mode="after")
    def _check_parameters(self) -> Self:
        owners = {"period": "angle", "table": "table", "default": "table", "count": "multiset"}
        for name, metric in owners.items():
            if getattr(self, name) is not None and self.metric != metric:
                raise ValueError(f"`{name}` belongs to the metric '{metric}', not '{self.metric}'")
        if self.metric == "table" and self.table is None:
            raise ValueError("the metric 'table' needs a `table`")
        if self.metric in ("table", "levenshtein") and len(self.attributes) != 1:
            raise ValueError(f"the metric '{self.metric}' takes one attribute")
        return self

    @property
    def full_turn(self) -> float:
        return self.period or 2 * math.pi


class Mismatch(Strict):
    """Replaces `substitute` by a flat cost where these attributes differ."""

    attributes: Annotated[Names, Field(min_length=1)]
    cost: Cost


def _removal_form(value: Any) -> str | None:
    """Return the tag of the form of `Removal` that `value` has, so that errors speak of that form alone."""
    if isinstance(value, Vector) or (isinstance(value, dict) and "vector" in value):
        return "<vector>"
    if isinstance(value, dict | ByAttribute):
        return "<attribute>"
    return _scalar_form(value)


def _substitution_form(value: Any) -> str | None:
    """Return the tag of the member of `Substitution` that `value` is meant as."""
    if isinstance(value, Matrix) or (isinstance(value, dict) and "matrix" in value):
        return "<matrix>"
    if isinstance(value, dict | Term):
        return "<term>"
    return "<terms>" if isinstance(value, list | tuple) else _scalar_form(value)


def _scalar_form(value: Any) -> str | None:
    if callable(value):
        return "<function>"
    return "<number>" if isinstance(value, int | float | np.number) else None


Removal = Annotated[
    Annotated[Cost, Tag("<number>")]
    | Annotated[ByAttribute, Tag("<attribute>")]
    | Annotated[Vector, Tag("<vector>")]
    | Function,
    Discriminator(
        _removal_form,
        custom_error_type="cost_form",
        custom_error_message='should be a number, {"attribute": ...} or {"vector": [...]}',
    ),
]
Substitution = Annotated[
    Annotated[Cost, Tag("<number>")]
    | Annotated[Term, Tag("<term>")]
    | Annotated[list[Term], Field(max_length=64), Tag("<terms>")]
    | Annotated[Matrix, Tag("<matrix>")]
    | Function,
    Discriminator(
        _substitution_form,
        custom_error_type="cost_form",
        custom_error_message='should be a number, a list of {"metric": ...} or {"matrix": [[...]]}',
    ),
]


class Rule(Strict):
    """Gives the costs of nodes, or of edges."""

    insert: Removal = 1.0
    delete: Removal = 1.0
    substitute: Substitution = 1.0
    compare: Names | None = Field(
        None, description='What a numeric `substitute` compares; left out, all. "id" is a node\'s id.'
    )
    require: Names | None = Field(None, description="Attributes that must agree for a match to be allowed.")
    mismatch: Mismatch | None = None

    @model_validator(mode="after")
    def _check_compare(self) -> Self:
        if self.compare is not None and not isinstance(self.substitute, float):
            raise ValueError("`compare` goes with a numeric `substitute`; a metric names its own attributes")
        return self

    @cached_property
    def terms(self) -> list[Term]:
        """Return the metrics that `substitute` adds up, or none if it has another form."""
        if isinstance(self.substitute, Term):
            return [self.substitute]
        return self.substitute if isinstance(self.substitute, list) else []

    @cached_property
    def named_attributes(self) -> dict[str, str]:
        """Return the `names` that a graph may lack: all but the id."""
        return {name: field for name, field in self.names.items() if name != ID}

    @cached_property
    def names(self) -> dict[str, str]:
        """Return each attribute that the rule names, with the field that names it."""
        named = dict.fromkeys(self.compare or (), "compare") | dict.fromkeys(self.require or (), "require")
        if self.mismatch:
            named |= dict.fromkeys(self.mismatch.attributes, "mismatch")
        for term in self.terms:
            named |= dict.fromkeys([term.count] if term.count else term.attributes, "substitute")
        for field, cost in (("insert", self.insert), ("delete", self.delete)):
            if isinstance(cost, ByAttribute):
                named[cost.attribute] = field
        return named

    @cached_property
    def is_positional(self) -> bool:
        """Return whether a cost is given by an element's place in its list, and not by its attributes."""
        return any(isinstance(cost, Vector | Matrix) for cost in (self.insert, self.delete, self.substitute))

    @cached_property
    def has_function(self) -> bool:
        return any(map(callable, (self.insert, self.delete, self.substitute)))

    def describe(self) -> dict[str, Any]:
        """Return the rule as JSON."""
        return {name: value if type(value) is float else _described(value) for name, value in self._given}

    @cached_property
    def _given(self) -> list[tuple[str, Any]]:
        fields = [(name, getattr(self, name)) for name in Rule.__pydantic_fields__]
        return [(name, value) for name, value in fields if value is not None]


def _described(value: Any) -> Any:
    if isinstance(value, list):
        return [item if type(item) is str else _described(item) for item in value]
    if isinstance(value, Strict):
        return value.model_dump(exclude_none=True)
    return f"<function {getattr(value, '__name__', type(value).__name__)}>" if callable(value) else value


class Costs(Strict):
    """Gives the costs of nodes and of edges."""

    node: Rule = Rule()
    edge: Rule = Rule()

    def describe(self) -> dict[str, Any]:
        return {"node": self.node.describe(), "edge": self.edge.describe()}

"""Defines the presets: common costs, and those that the literature uses on its standard data sets."""

import math
from typing import Any

from solvers.costs.spec import ID, Costs


def _rule(insert_or_delete: Any, substitute: Any, **more: Any) -> dict[str, Any]:
    return {"insert": insert_or_delete, "delete": insert_or_delete, "substitute": substitute, **more}


def _term(weight: float, metric: str, *attributes: str, **more: Any) -> list[dict[str, Any]]:
    return [{"metric": metric, "attributes": attributes, "weight": weight, **more}]


def _typed_edges(weight: float) -> dict[str, Any]:
    """Return the rule for an edge that stands for `frequency` edges, of the types `type0`, `type1`, ..."""
    types_apart = _term(weight, "multiset", "type", count="frequency")
    return _rule({"attribute": "frequency", "weight": weight}, types_apart)


def _unless_type_differs(cost: float) -> dict[str, Any]:
    return {"mismatch": {"attributes": ["type"], "cost": cost}}


_NODE_AND_EDGE_RULES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "unit": (_rule(1, 1), _rule(1, 1)),
    "subgraph": ({"insert": 0}, {"insert": 0}),
    "named": (_rule(1, 1, require=[ID]), _rule(1, 1)),
    "mutagenicity": (_rule(2.75, 5.5, compare=["chem"]), _rule(0.825, 0.825, compare=["valence"])),
    "greyc": (_rule(3, 1, compare=["chem"]), _rule(3, 1, compare=["valence"])),
    "letter": (_rule(0.675, _term(0.75, "euclidean", "x", "y")), _rule(0.425, 0, compare=[])),
    "grec": (_rule(45, _term(0.5, "euclidean", "x", "y"), **_unless_type_differs(90)), _typed_edges(7.5)),
    "protein": (
        _rule(8.25, _term(0.75, "levenshtein", "sequence"), **_unless_type_differs(16.5)),
        _typed_edges(0.25),
    ),
    "cmu": (
        _rule(50_000, 0, compare=[]),
        _rule({"attribute": "dist", "weight": 0.5}, _term(0.5, "manhattan", "dist")),
    ),
    "mces": (
        _rule(0, 0, compare=[], require=["element"]),
        _rule({"attribute": "order"}, _term(1, "manhattan", "order")),
    ),
    "fingerprint": (
        _rule(0.525, 0, compare=[]),
        _rule(0.125, _term(0.25, "angle", "orient", period=math.pi)),
    ),
}

PRESETS = {
    name: Costs.model_validate({"node": node, "edge": edge})
    for name, (node, edge) in _NODE_AND_EDGE_RULES.items()
}

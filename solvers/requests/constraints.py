"""Checks a request's anchors, forbidden pairs and starting map, and turns their ids into positions."""

from typing import NamedTuple

from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import Matrix
from solvers.errors import InputError
from solvers.graphs.graph import Graph, show
from solvers.graphs.values import frozen_keys
from solvers.requests.fields import NodePairs, Request

Pairs = list[tuple[int, int]]


class Constraints(NamedTuple):
    """Holds a request's anchors, forbidden pairs and starting map, as pairs of node positions."""

    anchors: Pairs
    forbidden: Pairs
    initial_map: Pairs


NO_CONSTRAINTS = Constraints([], [], [])


def read_constraints(request: Request, source: Graph, target: Graph, resolved: ResolvedRule) -> Constraints:
    """Return the request's constraints, or raise `InputError` for unknown ids and for contradictions."""
    if not (request.anchors or request.forbidden or request.initial_map):
        return NO_CONSTRAINTS
    anchors = _positions(request.anchors, "anchors", source, target)
    forbidden = _positions(request.forbidden, "forbidden", source, target)
    initial = _positions(request.initial_map, "initial_map", source, target, partial=True)
    banned = set(forbidden.values())
    for pairs in (anchors, initial):
        _check_one_to_one(pairs, source, target)
        for field, (i, k) in pairs.items():
            obstacle = (
                "`forbidden` lists it" if (i, k) in banned else _obstacle(resolved, source, target, i, k)
            )
            if obstacle:
                raise InputError(
                    field, f"{show([source.ids[i], target.ids[k]])} cannot be matched: {obstacle}"
                )
    _check_one_to_one(anchors | initial, source, target)
    return Constraints(*(list(dict.fromkeys(pairs.values())) for pairs in (anchors, forbidden, initial)))


def _positions(
    pairs: NodePairs | None, name: str, source: Graph, target: Graph, partial: bool = False
) -> dict[str, tuple[int, int]]:
    """Return the pairs as positions, each under its field's name, such as `anchors[0]`.

    In a `partial` map, null stands for a deletion or an insertion, and such pairs are left out.
    """
    positions = {}
    for at, (a, b) in enumerate(pairs or ()):
        field = f"{name}[{at}]"
        i = -1 if partial and a is None else source.position_of(a, field)
        k = -1 if partial and b is None else target.position_of(b, field)
        if i >= 0 and k >= 0:
            positions[field] = i, k
    return positions


def _check_one_to_one(pairs: dict[str, tuple[int, int]], source: Graph, target: Graph) -> None:
    for side, graph in enumerate((source, target)):
        first: dict[int, str] = {}
        for field, pair in pairs.items():
            earlier = first.setdefault(pair[side], field)
            if pairs[earlier] != pair:
                node = f"{graph.describe('node', pair[side])} of {graph.name}"
                raise InputError(field, f"{node} is already matched to another by {earlier}")


def _obstacle(resolved: ResolvedRule, source: Graph, target: Graph, i: int, k: int) -> str | None:
    """Return why the costs do not allow matching `i` to `k`, or None if nothing in the rule bars it."""
    rule = resolved.rule
    if rule.require:
        first, second = frozen_keys([resolved.element(source, i), resolved.element(target, k)], rule.require)
        if first != second:
            return "they differ on an attribute in costs.node.require"
    if isinstance(rule.substitute, Matrix) and rule.substitute.matrix[i][k] is None:
        return "its entry in costs.node.substitute.matrix is null"
    return None

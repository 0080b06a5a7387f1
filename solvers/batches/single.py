"""One pair of a batch as a request of its own, which is how its edit path is written."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.batches.batch_fields import BatchRequest
from solvers.batches.plan import PartPlan
from solvers.batches.records import RULED_OUT, Outcome
from solvers.costs.presets import PRESETS
from solvers.costs.spec import ByAttribute, Costs, Rule
from solvers.graphs.graph import Graph, Kind

# Enough to turn a stored map into a result.
_PATH_ONLY_SECONDS = 0.001


def place_of(
    plan: PartPlan, pairs: NDArray[np.int32] | None, row: int, column: int
) -> tuple[int, int] | None:
    """The row and column under which a pair is recorded. None if `pairs` are listed, and it is not."""
    if pairs is None:
        return plan.solved_as(row, column)
    places = np.flatnonzero((pairs[:, 0] == row) & (pairs[:, 1] == column))
    return (int(places[0]), 0) if len(places) else None


def checkpoint_of(outcome: Outcome | None, is_reversed: bool, nodes: int) -> dict[str, Any] | None:
    """The batch's map and bound for a source of so many `nodes`, from the pair's outcome or its reverse's."""
    if outcome is None or outcome.distance == RULED_OUT or not outcome.image:
        return None
    image = outcome.image
    if is_reversed:
        preimage = {k: i for i, k in enumerate(image)}
        image = [preimage.get(k, -1) for k in range(nodes)]
    return {"image": image, "lower_bound": outcome.lower_bound}


def pair_fields(request: BatchRequest, graphs: Sequence[Graph], is_solved: bool) -> dict[str, Any]:
    """All of the pair's request but its two graphs."""
    costs = PRESETS[request.costs] if isinstance(request.costs, str) else request.costs
    return {
        "costs": Costs(
            node=_narrowed(costs.node, "node", graphs), edge=_narrowed(costs.edge, "edge", graphs)
        ),
        "method": request.method,
        "options": request.options,
        "seed": request.seed,
        "time_limit": _PATH_ONLY_SECONDS if is_solved else request.time_limit,
        "threads": 1,
    }


def _narrowed(rule: Rule, kind: Kind, graphs: Sequence[Graph]) -> Rule:
    """The same costs without the attributes that only other graphs have, which a pair may not name."""
    elements = [element for graph in graphs for element in graph.attributes(kind)]
    implied = (graph.notes.get("implied", {}).get(kind, {}) for graph in graphs)
    absent = rule.named_attributes.keys() - set().union(*elements, *implied)
    if not (elements and absent):
        return rule

    def kept(names: list[str]) -> list[str]:
        return [name for name in names if name not in absent]

    def narrow(parts: Sequence[Any]) -> list[Any]:
        narrowed = [part.model_copy(update={"attributes": kept(part.attributes)}) for part in parts]
        return [part for part in narrowed if part.attributes]

    fields = dict(rule) | {
        "compare": rule.compare and kept(rule.compare),
        "require": kept(rule.require or []),
    }
    fields["mismatch"] = next(iter(narrow([rule.mismatch] if rule.mismatch else [])), None)
    if rule.terms:
        fields["substitute"] = narrow(rule.terms)
    for name, cost in (("insert", rule.insert), ("delete", rule.delete)):
        if isinstance(cost, ByAttribute) and cost.attribute in absent:
            fields[name] = cost.default or 0.0
    return Rule(**{name: fields[name] for name in Rule.model_fields})

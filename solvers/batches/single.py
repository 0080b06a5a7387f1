"""Turns one pair of a batch into a request of its own, from which its edit path is written.

The API process uses this module, so it must not import Numba.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.batches.batch_fields import BatchRequest
from solvers.batches.plan import PartPlan
from solvers.batches.records import RULED_OUT, Outcome
from solvers.costs.presets import PRESETS
from solvers.costs.spec import ByAttribute, Costs, Rule
from solvers.graphs.graph import Graph, Kind

# The time limit of a request that only has to turn a stored map into a result.
_PATH_ONLY_SECONDS = 0.001


class SinglePairRequest(NamedTuple):
    """Holds what it takes, besides its two graphs, to get the result of one pair of a batch."""

    fields: dict[str, Any]  # of a request for that pair alone
    checkpoint: dict[str, Any] | None  # the batch's `image` and `lower_bound`; None if it has no map


def request_for_pair(
    request: BatchRequest,
    source: Graph,
    target: Graph,
    outcome: Outcome | None,
    *,
    is_reversed: bool,
    settled_costs: Callable[[], Costs],
) -> SinglePairRequest:
    """Return the request that gives one pair's edit path, from the batch's map or else by a search.

    `outcome` is the pair's record, or with `is_reversed` that of the pair the other way round. `source` must
    already carry the batch's implied attributes in its notes.

    `settled_costs` returns the costs as the whole batch resolved them. They replace the request's if either
    graph has notes, because the two graphs alone might set other attributes aside than the batch did.
    """
    if source.notes or target.notes:
        request = request.model_copy(update={"costs": settled_costs()})
    checkpoint = _checkpoint_of(outcome, is_reversed, len(source.ids))
    return SinglePairRequest(_pair_fields(request, (source, target), checkpoint is not None), checkpoint)


def place_of(
    plan: PartPlan, pairs: NDArray[np.int32] | None, row: int, column: int
) -> tuple[int, int] | None:
    """Return the row and column under which a pair is recorded, or None if `pairs` are listed without it."""
    if pairs is None:
        return plan.solved_as(row, column)
    places = np.flatnonzero((pairs[:, 0] == row) & (pairs[:, 1] == column))
    return (int(places[0]), 0) if len(places) else None


def _checkpoint_of(outcome: Outcome | None, is_reversed: bool, nodes: int) -> dict[str, Any] | None:
    """Return the batch's map and bound for a source of so many `nodes`, or None if it kept no map.

    With `is_reversed`, the outcome is that of the pair the other way round, and its map is inverted.
    """
    if outcome is None or outcome.distance == RULED_OUT or not outcome.image:
        return None
    image = outcome.image
    if is_reversed:
        preimage = {k: i for i, k in enumerate(image)}
        image = [preimage.get(k, -1) for k in range(nodes)]
    return {"image": image, "lower_bound": outcome.lower_bound}


def _pair_fields(request: BatchRequest, graphs: Sequence[Graph], is_solved: bool) -> dict[str, Any]:
    """Return the pair's request without its two graphs. A pair that `is_solved` gets no time to search."""
    costs = PRESETS[request.costs] if isinstance(request.costs, str) else request.costs
    fields: dict[str, Any] = {
        "costs": Costs(
            node=_narrowed(costs.node, "node", graphs), edge=_narrowed(costs.edge, "edge", graphs)
        ),
        "method": request.method,
        "options": request.options,
        "seed": request.seed,
        "time_limit": _PATH_ONLY_SECONDS if is_solved else request.time_limit,
        "threads": 1,
    }
    return fields | {"normalize": request.normalize} if request.normalize else fields


def _narrowed(rule: Rule, kind: Kind, graphs: Sequence[Graph]) -> Rule:
    """Return the same rule without the attributes that only other graphs have, which a pair may not name."""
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
    mismatches = narrow([rule.mismatch]) if rule.mismatch else []
    fields["mismatch"] = mismatches[0] if mismatches else None
    if rule.terms:
        fields["substitute"] = narrow(rule.terms)
    for name, cost in (("insert", rule.insert), ("delete", rule.delete)):
        if isinstance(cost, ByAttribute) and cost.attribute in absent:
            fields[name] = cost.default or 0.0
    return Rule(**{name: fields[name] for name in Rule.model_fields})

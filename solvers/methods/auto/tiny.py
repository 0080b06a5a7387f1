"""Searches a tiny pair through `tiny_kernel`, for callers that solve one after another."""

import math
from array import array
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from solvers.graphs.graph import Graph
from solvers.kernels.arrays import FloatMatrix, Floats
from solvers.methods.auto.small import MAX_PARTIAL_MAPS
from solvers.methods.auto.tiny_kernel import search_tiny
from solvers.model.edit_path import EditPath, Matching
from solvers.model.granularity import gain_granularity_of, precision_of
from solvers.model.tolerance import lower_bound, path_cost, shortest_decimal, verdict
from solvers.search.state import new_incumbent
from solvers.search.stopping import StoppingRules

NO_TABLE = np.empty((0, 0))
# A loop's pairs have few combinations of sizes, and each takes a few hundred bytes to remember.
_KNOWN_SCALES = 4096


class TinyRule(NamedTuple):
    """Holds the costs of nodes or of edges, without their labels. All are finite."""

    delete: float
    insert: float
    # Every cost that a substitution may have. Without a table, the last is that of unequal labels.
    substitutions: tuple[float, ...]


class TinyScale(NamedTuple):
    """Holds a tiny pair's `CostScale`."""

    base_cost: float
    cost_granularity: float
    gain_granularity: float
    rounding_error: float
    fixed_cost: float = 0.0


class TinySearch(NamedTuple):
    """Holds what the search of a tiny pair has found."""

    scale: TinyScale
    partners: list[int]  # of the source's nodes, and then of its edges
    costs: list[float]  # `Matching.costs` of the nodes, and then of the edges
    distance: float
    lower_bound: float
    optimal: bool
    loses_ids: bool  # see `keep_dense_ids`
    steps: int  # the partial maps that were bounded

    @property
    def is_cut_short(self) -> bool:
        """Return whether the search ran out of steps."""
        return self.steps == MAX_PARTIAL_MAPS

    def path(self, source: Graph, target: Graph) -> EditPath:
        rows, columns = len(source.ids), len(target.ids)
        nodes = Matching.of(self.partners[:rows], self.costs[: rows + columns])
        edges = Matching.of(self.partners[rows:], self.costs[rows + columns :])
        return EditPath(source, target, self.scale, nodes, edges)


def search(
    source: Graph,
    target: Graph,
    rules: tuple[TinyRule, TinyRule],
    labels: list[int],
    tables: tuple[FloatMatrix, FloatMatrix] = (NO_TABLE, NO_TABLE),
    keeps_ids: bool = False,
) -> TinySearch:
    """Search a tiny pair for at most about a millisecond, and return the best map and bound.

    `rules` and `tables` are for nodes and for edges. `labels` are those of the source's nodes, the target's
    nodes, the source's edges and the target's edges. Ids are kept only where the gains have a granularity.
    """
    sizes = len(source.ids), len(target.ids), len(source.ends), len(target.ends)
    scale, settings = _scale_and_settings(rules, sizes)
    listed = [*sizes, source.directed, *labels, *chain(*source.ends, *target.ends)]
    if keeps_ids and scale.gain_granularity:
        position_of = target.index.get
        listed += [position_of(key, -1) for key in source.index]
    numbers, cost_values = array("i", listed), np.empty(len(labels))  # quicker to fill than NumPy's arrays
    steps, bound, loses_ids = search_tiny(
        np.frombuffer(numbers, np.int32), settings.copy(), *tables, cost_values
    )
    costs = cost_values.tolist()
    distance = path_cost(scale, math.fsum(costs))
    proof = verdict(scale, distance, lower_bound(scale, bound))
    return TinySearch(
        scale, numbers[: sizes[0] + sizes[2]].tolist(), costs, distance, *proof, loses_ids, steps
    )


@lru_cache(_KNOWN_SCALES)
def _scale_and_settings(rules: tuple[TinyRule, TinyRule], sizes: tuple[int, ...]) -> tuple[TinyScale, Floats]:
    """Return the scale of any pair with these costs and sizes, and the kernel's `settings` for it."""
    (nodes, edges), (rows, columns, source_edges, target_edges) = rules, sizes
    removals = nodes.delete, nodes.insert, edges.delete, edges.insert
    full_cost = shortest_decimal(math.fsum(cost * count for cost, count in zip(removals, sizes, strict=True)))
    costs = np.array([*removals, *nodes.substitutions, *edges.substitutions])
    terms = 1 + min(rows + source_edges, columns + target_edges)
    precision = precision_of([costs], full_cost, terms, max(edges.delete, edges.insert))
    if precision.gain_granularity:
        node_gains, edge_gains = (rule.delete + rule.insert - np.array(rule.substitutions) for rule in rules)
        granularity = gain_granularity_of(
            node_gains, edge_gains.clip(0), -math.inf, precision.cost_granularity
        )
        precision = precision._replace(gain_granularity=granularity)
    scale = TinyScale(full_cost, *precision)
    constants = [cost for rule in rules for cost in (rule.delete, rule.insert, rule.substitutions[-1])]
    return scale, np.append(constants, new_incumbent(scale, StoppingRules(math.inf), rows).values)

"""Makes `auto` prefer maps under which nodes keep their ids, among maps that cost the same."""

import numpy as np

from solvers.costs.resolved_rule import ResolvedRule
from solvers.costs.spec import ID
from solvers.graphs.graph import Graph
from solvers.kernels.arrays import Ints
from solvers.model.edit_path import EditPath
from solvers.search.backend import Backend
from solvers.search.state import Search


def start_from_ids(
    backend: Backend, search: Search, source: Graph, target: Graph, nodes: ResolvedRule
) -> Ints | None:
    """Offer the search the map that keeps all shared ids. Return it, or None if no tie depends on it."""
    position_of = target.index.get
    positions = [position_of(key, -1) for key in source.index]
    folded = backend.folded
    same_id = (
        folded.problem_image(list(enumerate(positions))) if folded.anchors else np.array(positions, np.int32)
    )
    if _ids_decide(nodes):
        search.offer_bound(search.offer_map(same_id))
        return None
    if positions.count(-1) == len(positions):
        return None
    return same_id if backend.offer_ids(search, same_id) else None


def _ids_decide(nodes: ResolvedRule) -> bool:
    """Return whether the map that keeps all shared ids is optimal, as under the preset `named`.

    Where equal ids are required, every map is a part of that one. Matching an edge never loses anything. So
    if matching a node never does either, no part gains more than the whole.
    """
    rule = nodes.rule
    if not (nodes.reads_ids and ID in (rule.require or ())):
        return False
    substitute, delete, insert = rule.substitute, rule.delete, rule.insert
    if not (isinstance(substitute, float) and isinstance(delete, float) and isinstance(insert, float)):
        return False
    return max(substitute, rule.mismatch.cost if rule.mismatch else 0.0) <= delete + insert


def path_keeping_ids(backend: Backend, search: Search, same_id: Ints) -> EditPath:
    """Return the path of the search's best map, changed to keep ids wherever that costs nothing."""
    problem, image = search.problem, search.best_image()
    if problem.gain_granularity:
        # Not half the granularity, which need not divide a cost above that of removing everything.
        backend.keep_ids(image, same_id, 2 * problem.rounding_error)
        return backend.path(image)
    # Rounding may hide a small loss of gain, so the paths' exact costs decide.
    path = backend.path(image.copy())
    if not backend.keep_ids(image, same_id, problem.rounding_error):
        return path
    other = backend.path(image)
    return other if other.cost <= path.cost else path

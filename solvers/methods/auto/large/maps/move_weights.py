"""Decides which moves suit a pair of large graphs and its current map, and how much work each may claim."""

import math

from solvers.kernels.arrays import Ints
from solvers.methods.auto.large.maps.move_choice import Move, MoveSelector, MoveWeight
from solvers.methods.auto.large.maps.pair_profile import PairProfile
from solvers.search.sparse_backend import SparseSearch

# A map is noisy, and may be wrong as a whole, if this fraction of nodes is costly.
_NOISY_FRACTION = 0.3
# Above these mean degrees a pair is a network, where single swaps do better than ejection chains.
_NETWORK_DEGREE, _NOISY_NETWORK_DEGREE = 4.5, 2.5
_SOFT_MATCHING_DEGREE = 2  # up to this mean degree, edges give soft matching too little to go on
_MESH_WEIGHTS = {
    Move.EJECTION_CHAINS: MoveWeight(1, 0.1),
    Move.SWAPS: MoveWeight(0.1, 0),
    Move.RESTART: MoveWeight(4, 4),
    Move.RUIN_AND_RECREATE: MoveWeight(1, 0.5),
}
_NETWORK_WEIGHTS = {
    Move.EJECTION_CHAINS: MoveWeight(1, 0.3),
    Move.SWAPS: MoveWeight(4, 2),
    Move.RESTART: MoveWeight(0.2, 0.1),
    Move.RUIN_AND_RECREATE: MoveWeight(0.2, 0.1),
    Move.HUBS_BY_DEGREE: MoveWeight(3, 0.3),
    Move.SOFT_MATCHING: MoveWeight(3, 1),
    Move.GRADUATED_ASSIGNMENT: MoveWeight(5, 1),
}
_LOW_DEGREE_WEIGHTS = {
    Move.EJECTION_CHAINS: MoveWeight(3, 0.8),
    Move.SWAPS: MoveWeight(0.3, 0.1),
    Move.RESTART: MoveWeight(0.8, 0.3),
    Move.RUIN_AND_RECREATE: MoveWeight(0.5, 0.2),
    Move.HUBS_BY_DEGREE: MoveWeight(3, 0.3),
    Move.SOFT_MATCHING: MoveWeight(0.3, 0.1),
}
_NEAR_LABELS_WEIGHT = MoveWeight(8, 1)  # the highest, so that this move comes first
# If this share of the matched nodes have one of their nearest labels, the labels decide the map. Building one
# from the structure alone is then a waste of time.
_LABELS_DECIDE_SHARE = 0.5

# Soft matching draws no random numbers, so it runs once with each (attraction, rounds).
SOFT_MATCHING_RUNS = (0.15, 3), (0.5, 3), (0.05, 4), (0.25, 10), (1.0, 4), (0.1, 16)
# The first temperatures of graduated assignment, in roots of the mean degree: about where nodes begin to
# prefer some places.
GRADUATED_RUNS = 2.4, 1.2, 1.7
_MAX_GRADUATED_PAIRS = 400_000  # of nodes; with more, its many steps take too long


def move_weights(
    search: SparseSearch, profile: PairProfile, selector: MoveSelector, image: Ints, costly_nodes: int
) -> dict[Move, MoveWeight]:
    """Return the moves that suit the graphs and the map `image`, with their weights."""
    is_noisy = costly_nodes > _NOISY_FRACTION * sum(search.shape)
    is_network = profile.mean_degree > (_NOISY_NETWORK_DEGREE if is_noisy else _NETWORK_DEGREE)
    weights = _MESH_WEIGHTS if profile.is_mesh else _NETWORK_WEIGHTS if is_network else _LOW_DEGREE_WEIGHTS
    near = profile.near_labels
    if near and not near.is_complete:
        weights = weights | {Move.NEAR_LABELS: _NEAR_LABELS_WEIGHT}
    needs_new_map = is_noisy and not (near and near.share_of(image) > _LABELS_DECIDE_SHARE)
    # Soft matching fills a table of gains, which would take too many callbacks.
    suits_soft = (
        needs_new_map and profile.mean_degree > _SOFT_MATCHING_DEGREE and not search.pair.needs_callback
    )
    has_soft_runs = selector.statistics[Move.SOFT_MATCHING].runs < len(SOFT_MATCHING_RUNS)
    has_graduated_runs = selector.statistics[Move.GRADUATED_ASSIGNMENT].runs < len(GRADUATED_RUNS)
    is_small = math.prod(search.shape) <= _MAX_GRADUATED_PAIRS
    suits = {
        Move.HUBS_BY_DEGREE: needs_new_map and profile.has_hubs,
        Move.SOFT_MATCHING: suits_soft and has_soft_runs,
        Move.GRADUATED_ASSIGNMENT: suits_soft and has_graduated_runs and is_small,
    }
    return {move: weight for move, weight in weights.items() if suits.get(move, True)}

"""Runs the swaps of `model.id_swaps` on a sparse problem."""

from solvers.kernels.arrays import Ints
from solvers.kernels.jit import inner, kernel
from solvers.model.id_swaps import id_swapper
from solvers.model.sparse.problem import SparseProblem, edges_gain, node_gain


@inner
def _gain_at(problem: SparseProblem, image: Ints, preimage: Ints, i: int, k: int) -> float:
    return node_gain(problem, i, k) + edges_gain(problem, image, preimage, i, k)


_swap_to_ids = id_swapper(_gain_at)


@kernel
def keep_sparse_ids(
    problem: SparseProblem, image: Ints, same_id: Ints, work: Ints, slack: float, chains: bool
) -> bool:
    """Run `swap_to_ids` on a sparse problem."""
    return _swap_to_ids(problem, image, same_id, work, slack, chains)

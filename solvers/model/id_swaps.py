"""Changes a map so that more nodes keep their ids, wherever that loses no gain.

A *swap* gives a node the target node with its id. The node that held that one takes the partner that is now
free, or is deleted if that gains more. So a swap always adds a node that keeps its id, and never takes one.

A single swap exchanges two interchangeable nodes. Where a symmetry has moved a whole subtree or cycle, only
all of its swaps together are free. So a chain of swaps spreads from a node to its neighbours, and is undone
back to the last point at which it had lost nothing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvers.kernels.arrays import Ints, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.numba_internals import generic
from solvers.model.problem import Problem, gain_of, matched_to

WORK_ARRAYS = 5  # in the workspace, each with a place for every node of the larger graph
# Chains of up to so many swaps start from every node. Longer ones visit each node once in all, which keeps
# the time linear, but then one costly swap spoils its whole chain.
_SHORT_CHAIN = 6
# A kept swap may make others free. That rarely goes on for more than two rounds.
_MAX_ROUNDS = 4
# If one graph has all ids of the other, they may be row numbers, which keep fewer arcs than this by chance.
_MIN_ARCS_WITHOUT_NEW_IDS = 16


def new_swap_workspace(shape: tuple[int, ...]) -> Ints:
    """Return the scratch space of `swap_to_ids`, for graphs with these numbers of nodes."""
    return np.empty(WORK_ARRAYS * max(shape), np.int32)


def id_swapper(gain_at: Callable[..., float]) -> Callable[..., bool]:
    """Return the search for free swaps, to be compiled into one back end's kernel.

    `gain_at(problem, image, preimage, i, k)` returns what matching the free nodes `i` and `k` would gain.
    """

    @generic
    def match(problem: Any, image: Ints, preimage: Ints, i: int, k: int, least_gain: float) -> float:
        """Match `i` to `k` and return the gain, unless either is -1 or the gain is below `least_gain`."""
        if min(i, k) < 0:
            return 0.0
        gain = gain_at(problem, image, preimage, i, k)
        if gain < least_gain:
            return 0.0
        image[i], preimage[k] = k, i
        return gain

    @generic
    def unmatch(problem: Any, image: Ints, preimage: Ints, i: int, k: int) -> float:
        """Part `i` from `k`, unless either is -1, and return what they had gained."""
        if min(i, k) < 0:
            return 0.0
        image[i] = preimage[k] = -1
        return gain_at(problem, image, preimage, i, k)

    @generic
    def swap_to_ids(problem: Any, image: Ints, same_id: Ints, work: Ints, slack: float, chains: bool) -> bool:
        """Make the swaps in `image` that together lose at most `slack`, and return whether there were any.

        `same_id` has each node's target with the same id, or -1; none of those pairs may be forbidden.
        Without `chains`, only single swaps are tried.
        """
        nodes, size, source = len(image), len(work) // WORK_ARRAYS, problem.source
        preimage, queue, seen = work[:size], work[size : 2 * size], work[2 * size : 3 * size]
        displaced, left = work[3 * size : 4 * size], work[4 * size :]  # by place in the queue, for undoing
        for at in range(size):
            preimage[at], seen[at] = -1, 0
        for i in range(nodes):
            if image[i] >= 0:
                preimage[image[i]] = i
        chain, last_change = 0, -1
        stages = 3 if chains else 1  # single swaps, short chains from every node, and chains of any length
        for turn in range(stages * _MAX_ROUNDS):
            if turn > last_change + stages:
                break
            stage, chain_before = turn % stages, chain
            for first in range(nodes):
                if not _is_misplaced(image, same_id, first) or (stage == 2 and seen[first] > chain_before):
                    continue
                chain += 1
                queue[0], seen[first] = first, chain
                done, kept, queued, total = 0, 0, 1, 0.0
                while done < queued and (stage == 2 or done - kept < (_SHORT_CHAIN if stage else 1)):
                    i = signed(queue[done])
                    k, l = signed(same_id[i]), signed(image[i])
                    j = signed(preimage[k]) if k != l else -1
                    displaced[done], left[done] = j, l
                    done += 1
                    total -= unmatch(problem, image, preimage, i, l) + unmatch(problem, image, preimage, j, k)
                    total += match(problem, image, preimage, i, k, -np.inf)
                    total += match(problem, image, preimage, j, l, 0.0)
                    if total >= -slack:
                        slack += min(total, 0.0)
                        kept, total, last_change = done, 0.0, turn
                    last_seen = chain_before if stage == 2 else chain - 1
                    for node in (j, i):
                        if stage and node >= 0:
                            # The place before the node's arcs stands for the node itself.
                            for arc in range(source.start[node] - 1, source.start[node + 1]):
                                near = node if arc < source.start[node] else signed(source.neighbor[arc])
                                if seen[near] <= last_seen and _is_misplaced(image, same_id, near):
                                    queue[queued], seen[near] = near, chain
                                    queued += 1
                for at in range(done - 1, kept - 1, -1):
                    _undo(image, preimage, queue[at], displaced[at], left[at])
        return last_change >= 0

    return swap_to_ids


@inner(inline=True)
def _is_misplaced(image: Ints, same_id: Ints, i: int) -> bool:
    """Return whether the target has the id of `i`, and `i` is not matched to that node."""
    return bool(same_id[i] >= 0 and same_id[i] != image[i])


@inner(inline=True)
def _undo(image: Ints, preimage: Ints, i: int, j: int, l: int) -> None:
    """Undo the swap in which `i` left `l`, and displaced `j`."""
    k = image[i]
    image[i], preimage[k] = l, j
    if j >= 0:
        image[j] = k
    if l >= 0:
        preimage[l] = i


@inner
def _gain_at(problem: Problem, image: Ints, preimage: Ints, i: int, k: int) -> float:
    source, total = problem.source, float(problem.node_gain[i, k])
    for arc in range(source.start[i], source.start[i + 1]):
        l = image[source.neighbor[arc]]
        if l >= 0:
            total += problem.edge_gain[source.kind[arc], problem.target.kind_at[k, l]]
    return total


_swap_to_ids = id_swapper(_gain_at)


@inner
def _ids_fit_edges(problem: Problem, same_id: Ints) -> bool:
    """Return whether the share of edges that the shared ids keep is nearer to 1 than to that of chance."""
    source, columns, arcs, kept = problem.source, len(problem.target.kind_at), 0, 0
    shared = 0
    for i in range(len(same_id)):
        shared += same_id[i] >= 0
        for arc in range(source.start[i], source.start[i + 1]):
            k, l = same_id[i], same_id[source.neighbor[arc]]
            if k >= 0 and l >= 0:
                arcs += 1
                kept += problem.target.kind_at[k, l] > 0
    least = _MIN_ARCS_WITHOUT_NEW_IDS if shared == min(len(same_id), columns) else 1
    return kept >= least and 2 * kept > arcs * (1 + len(problem.target.kind) / (columns * (columns - 1)))


@kernel
def keep_dense_ids(
    problem: Problem, image: Ints, same_id: Ints, work: Ints, slack: float
) -> tuple[bool, bool]:
    """Change `image` to `same_id` if that is as good, and else run `swap_to_ids`.

    Return whether `image` may have changed, and whether it still loses ids that seem to name the same nodes.
    Forbidden pairs are dropped from `same_id`, in place.
    """
    is_as_good = gain_of(problem, same_id) >= gain_of(problem, image) - slack
    for i in range(len(same_id)):
        same_id[i] = matched_to(problem, same_id, i)
        if is_as_good:
            image[i] = same_id[i]
    has_changed = is_as_good or _swap_to_ids(problem, image, same_id, work, slack, True)
    for i in range(len(same_id)):
        if _is_misplaced(image, same_id, i):
            return has_changed, _ids_fit_edges(problem, same_id)
    return has_changed, False

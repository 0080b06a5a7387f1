"""Places one node of a pattern, and finds what that leaves for the others.

A node beside a placed one is *listed*: it keeps a list of its candidates (forward checking). All listed nodes
are matched to distinct candidates, their *mates*, which enforces the all-different constraint. Lists only
grow on backtracking, so the matching stays valid.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, IntMatrix, Ints, Longs, U, signed
from solvers.kernels.jit import inner
from solvers.kernels.simd import but_first, count_of, first_of
from solvers.methods.auto.budget.domains import Domains, fitting
from solvers.methods.auto.budget.pattern import Host

# Work is counted in steps: one for each arc or candidate that is looked at, and these for each placement.
_STEPS_PER_PLACEMENT = 40


class Stack(NamedTuple):
    """Holds a partial map. Its depth is the number of placed nodes."""

    candidates: IntMatrix  # by pattern node; filtering moves those dropped to the back
    size: IntMatrix  # by depth and pattern node: the number of its candidates
    listed: Longs  # by depth: the unplaced nodes that have candidates
    placed: Longs
    conflict: Longs  # by depth: the placed nodes that explain the failures of the candidates tried
    node: Ints  # by depth: the node being placed
    tried: Ints
    mate: Ints  # by pattern node: its host node in the matching, or -1
    owner: Ints  # by host node: the reverse
    queue: Ints  # this and the next are for augmenting paths
    parent: Ints
    arc_to: Ints  # by host node: the last arc to it from a node that was taken


@inner(allocates=True)
def new_stack(nodes: int, hosts: int) -> Stack:
    """Return a stack for a pattern and a host of these sizes, in which no node has a mate."""
    sets, ints = np.empty((3, nodes + 1), np.int64), np.empty((5, nodes + 1), np.int32)
    mate, owner, arc_to = np.empty(nodes, np.int32), np.empty(hosts, np.int32), np.empty(hosts, np.int32)
    for i in range(nodes):
        mate[i] = -1
    for k in range(hosts):
        owner[k] = arc_to[k] = -1
    candidates, size = np.empty((nodes, hosts), np.int32), np.empty((nodes + 1, nodes), np.int32)
    return Stack(
        candidates, size, sets[0], sets[1], sets[2], ints[0], ints[1], mate, owner, ints[2], ints[3], arc_to
    )


@inner(inline=True)
def _set_mate(stack: Stack, i: int, k: int) -> None:
    """Match `i` to `k`, or to nothing if that is -1, and unmatch whatever held either."""
    if stack.mate[i] >= 0:
        stack.owner[stack.mate[i]] = -1
    if k >= 0:
        if stack.owner[k] >= 0:
            stack.mate[stack.owner[k]] = -1
        stack.owner[k] = i
    stack.mate[i] = k


@inner
def list_all(domains: Domains, stack: Stack, depth: int, i: int) -> None:
    """List the whole domain of `i` as its candidates."""
    count = 0
    for k in range(len(domains.allowed)):
        if domains.allowed[k] >> i & 1:
            stack.candidates[i, count] = k
            count += 1
    stack.size[depth, i] = count
    stack.listed[depth] |= 1 << i
    _set_mate(stack, i, -1)


@inner
def place(domains: Domains, host: Host, stack: Stack, depth: int, i: int, k: int) -> int:
    """Fill in the next depth, with `i` on `k` and its neighbours' candidates around `k`. Return the steps."""
    _set_mate(stack, i, k)
    for j in range(len(stack.mate)):
        stack.size[depth + 1, j] = stack.size[depth, j]
    stack.placed[depth + 1] = stack.placed[depth] | 1 << i
    neighbours = domains.adjacent[i] & ~stack.placed[depth]
    listed, new = neighbours & stack.listed[depth], neighbours & ~stack.listed[depth]
    stack.listed[depth + 1] = (stack.listed[depth] | new) & ~(1 << i)
    count, first, end = stack.size[depth + 1], signed(host.start[k]), signed(host.start[k + 1])
    steps, rest = _STEPS_PER_PLACEMENT + (end - first) * (1 + count_of(new)), new
    while rest:
        j, rest = first_of(rest), but_first(rest)
        count[j] = 0
        _set_mate(stack, j, -1)
    for arc in range(first, end):
        l, fitted = host.neighbor[U(arc)], new & fitting(domains, host, i, arc) if new else 0
        stack.arc_to[U(l)] = arc
        while fitted:
            j, fitted = first_of(fitted), but_first(fitted)
            stack.candidates[U(j), U(count[U(j)])] = l
            count[U(j)] += 1
    while listed:
        j, listed = first_of(listed), but_first(listed)
        candidates, kept = stack.candidates[j], 0
        steps += count[j]
        for at in range(count[j]):
            l = candidates[U(at)]
            arc = stack.arc_to[U(l)]
            if first <= arc < end and fitting(domains, host, i, arc) >> j & 1:
                candidates[U(at)], candidates[U(kept)] = candidates[U(kept)], l
                kept += 1
            elif l == stack.mate[j]:
                _set_mate(stack, j, -1)
        count[j] = kept
    return steps


@inner
def _augment(stack: Stack, depth: int, root: int) -> int:
    """Give `root` a mate, and return 0.

    If there is none, return some listed nodes that have too few candidates between them, together with the
    placed nodes that hold candidates of theirs.
    """
    listed, seen = stack.listed[depth], 1 << root
    stack.queue[0], head, tail = root, 0, 1
    while head < tail:
        i, head = signed(stack.queue[head]), head + 1
        for at in range(stack.size[depth, i]):
            k = signed(stack.candidates[i, at])
            holder = stack.owner[k]
            if holder < 0 or not (listed | stack.placed[depth]) >> holder & 1:
                while i != root:
                    freed = signed(stack.mate[i])
                    _set_mate(stack, i, k)
                    i, k = signed(stack.parent[i]), freed
                _set_mate(stack, root, k)
                return 0
            if (listed & ~seen) >> holder & 1:
                stack.queue[tail], stack.parent[holder], tail = holder, i, tail + 1
            seen |= 1 << holder
    return seen


@inner
def match_listed(domains: Domains, stack: Stack, depth: int, weight: FloatMatrix) -> tuple[bool, int]:
    """Match all listed nodes. Return whether that is possible, and if not, the placed nodes to blame.

    A failure adds weight to the edges that caused it, and to the diagonal for their ends.
    """
    listed, placed = stack.listed[depth], stack.placed[depth]
    while listed:
        root, listed = first_of(listed), but_first(listed)
        crowded = _augment(stack, depth, root) if stack.mate[root] < 0 else 0
        if crowded:
            conflict, crowded = crowded & placed, crowded & ~placed
            while crowded:
                i, crowded = first_of(crowded), but_first(crowded)
                causes = domains.adjacent[i] & placed
                conflict |= causes
                weight[i, i] += 1
                while causes:
                    j, causes = first_of(causes), but_first(causes)
                    weight[i, j] = weight[j, i] = weight[i, j] + 1
                    weight[j, j] += 1
            return False, conflict
    return True, 0

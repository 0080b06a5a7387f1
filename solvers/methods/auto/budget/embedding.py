"""Decides whether a map exists in which every element of the pattern gains its demand.

This is subgraph isomorphism, by backtracking with

- forward checking: a node beside a placed one keeps a list of its *candidates*;
- a matching of all listed nodes to distinct candidates, which is the all-different constraint, and places the
  last nodes without branching;
- conflict-directed backjumping (Prosser, 1993);
- the order dom/wdeg (Boussemart and others, 2004), with restarts and a bias towards hosts of high degree.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import FloatMatrix, Floats, IntMatrix, Ints, Longs, U, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below
from solvers.kernels.simd import but_first, count_of, first_of
from solvers.methods.auto.budget.domains import Domains, filter_domains, fitting, new_domains
from solvers.methods.auto.budget.pattern import Host, Pattern
from solvers.search.incumbent import Incumbent, should_stop

FOUND, REFUTED, UNDECIDED = range(3)

# Work is counted in steps: one for each arc or candidate that is looked at, and these for each placement.
_STEPS_PER_PLACEMENT = 40
_FIRST_RUN_STEPS, _RUN_GROWTH = 10_000, 1.15
_STEPS_BETWEEN_POLLS = 100_000
_FILTER_AFTER_SIZES = 2  # easy patterns are over before arc consistency would pay for a pass over the host
_LISTED_WEIGHT = 4  # an edge to a listed node counts this many times, as placing its other end cuts the list
_SAMPLES, _SAMPLED_TRIES = 8, 2  # the first tries of a node take the highest degree among so many candidates


class _Stack(NamedTuple):
    """Holds a partial map. Its depth is the number of placed nodes."""

    candidates: IntMatrix  # by pattern node; filtering moves those dropped to the back
    count: IntMatrix  # by depth and pattern node: its candidates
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


@inner(inline=True)
def _set_mate(stack: _Stack, i: int, k: int) -> None:
    """Match `i` to `k`, or to nothing if that is -1, and unmatch whatever held either."""
    if stack.mate[i] >= 0:
        stack.owner[stack.mate[i]] = -1
    if k >= 0:
        if stack.owner[k] >= 0:
            stack.mate[stack.owner[k]] = -1
        stack.owner[k] = i
    stack.mate[i] = k


@inner
def _list_all(domains: Domains, stack: _Stack, depth: int, i: int) -> None:
    """List the whole domain of `i` as its candidates."""
    count = 0
    for k in range(len(domains.allowed)):
        if domains.allowed[k] >> i & 1:
            stack.candidates[i, count] = k
            count += 1
    stack.count[depth, i] = count
    stack.listed[depth] |= 1 << i
    _set_mate(stack, i, -1)


@inner
def _place(domains: Domains, host: Host, stack: _Stack, depth: int, i: int, k: int) -> int:
    """Fill in the next depth, with `i` on `k` and its neighbours' candidates around `k`. Return the steps."""
    _set_mate(stack, i, k)
    for j in range(len(stack.mate)):
        stack.count[depth + 1, j] = stack.count[depth, j]
    stack.placed[depth + 1] = stack.placed[depth] | 1 << i
    neighbours = domains.adjacent[i] & ~stack.placed[depth]
    listed, new = neighbours & stack.listed[depth], neighbours & ~stack.listed[depth]
    stack.listed[depth + 1] = (stack.listed[depth] | new) & ~(1 << i)
    count, first, end = stack.count[depth + 1], signed(host.start[k]), signed(host.start[k + 1])
    steps, rest = _STEPS_PER_PLACEMENT + (end - first) * (1 + count_of(new)), new
    while rest:
        j, rest = first_of(rest), but_first(rest)
        count[j] = 0
        _set_mate(stack, j, -1)
    for arc in range(first, end):
        l, takers = host.neighbor[U(arc)], new & fitting(domains, host, i, arc) if new else 0
        stack.arc_to[U(l)] = arc
        while takers:
            j, takers = first_of(takers), but_first(takers)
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
def _augment(stack: _Stack, depth: int, root: int) -> int:
    """Give `root` a mate, and return 0.

    If there is none, return some listed nodes that have too few candidates between them, together with the
    placed nodes that hold candidates of theirs.
    """
    listed, seen = stack.listed[depth], 1 << root
    stack.queue[0], head, tail = root, 0, 1
    while head < tail:
        i, head = signed(stack.queue[head]), head + 1
        for at in range(stack.count[depth, i]):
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
def _match_listed(domains: Domains, stack: _Stack, depth: int, weight: FloatMatrix) -> tuple[bool, int]:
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


@inner
def _choose_node(domains: Domains, stack: _Stack, depth: int, among: int, weight: FloatMatrix) -> int:
    """Return the node with the fewest candidates for the weight of its edges to unplaced nodes.

    Return -1 if none of those `among` has such an edge.
    """
    chosen, best = -1, -1.0
    while among:
        i, among = first_of(among), but_first(among)
        neighbours, total = domains.adjacent[i] & ~stack.placed[depth], 0.0
        while neighbours:
            j, neighbours = first_of(neighbours), but_first(neighbours)
            total += weight[i, j] * (_LISTED_WEIGHT if stack.listed[depth] >> j & 1 else 1)
        if total > max(0.0, best * (stack.count[depth, i] + 0.01)):
            chosen, best = i, total / (stack.count[depth, i] + 0.01)
    return chosen


@inner
def _next_candidate(host: Host, stack: _Stack, depth: int, rng: Words) -> int:
    """Return an untried candidate of the node being placed, and count it as tried."""
    i, tried = stack.node[depth], signed(stack.tried[depth])
    candidates, left = stack.candidates[i], stack.count[depth, i] - tried
    if left > 1 and (tried < _SAMPLED_TRIES or not depth):
        chosen, highest = tried, -1
        for _ in range(min(left, _SAMPLES)):
            at = tried + random_below(rng, left)
            degree = signed(host.start[candidates[at] + 1] - host.start[candidates[at]])
            if degree > highest:
                chosen, highest = at, degree
        candidates[tried], candidates[chosen] = candidates[chosen], candidates[tried]
    stack.tried[depth] += 1
    return signed(candidates[tried])


@inner
def _start_run(domains: Domains, stack: _Stack) -> None:
    """Empty the partial map, count each node's domain, and list those that have no required edge."""
    stack.listed[0] = stack.placed[0] = 0
    for i in range(len(stack.mate)):
        count = 0
        for k in range(len(domains.allowed)):
            count += domains.allowed[k] >> i & 1
        stack.count[0, i] = count
        if domains.needed >> i & 1 and not domains.adjacent[i]:
            _list_all(domains, stack, 0, i)


@inner
def _run(
    domains: Domains,
    host: Host,
    stack: _Stack,
    weight: FloatMatrix,
    rng: Words,
    incumbent: Incumbent,
    max_steps: float,
) -> tuple[int, int]:
    """Search from the empty map for up to `max_steps`. Return the outcome and the steps.

    A candidate that fails whatever else is placed leaves the domains for good.
    """
    depth, steps, next_poll = 0, 0, _STEPS_BETWEEN_POLLS
    while steps < max_steps:
        if steps > next_poll:
            if should_stop(incumbent):
                break
            next_poll = steps + _STEPS_BETWEEN_POLLS
        is_matched, conflict = _match_listed(domains, stack, depth, weight)
        if is_matched:
            i = _choose_node(domains, stack, depth, stack.listed[depth], weight)
            if i < 0:  # start on another component
                i = _choose_node(domains, stack, depth, domains.needed & ~stack.placed[depth], weight)
                if i < 0:
                    return FOUND, steps
                _list_all(domains, stack, depth, i)
                steps += len(host.label) // 2
            stack.node[depth], stack.tried[depth] = i, 0
            stack.conflict[depth] = domains.adjacent[i] & stack.placed[depth]
        k = -1
        while k < 0:
            if not is_matched:
                if not conflict:
                    return REFUTED, steps
                depth -= 1
                while not conflict >> stack.node[depth] & 1:
                    depth -= 1
                i = signed(stack.node[depth])
                if conflict == 1 << i:
                    domains.allowed[stack.mate[i]] &= ~conflict
                stack.conflict[depth] |= conflict & ~(1 << i)
            i = signed(stack.node[depth])
            while k < 0 and stack.tried[depth] < stack.count[depth, i]:
                k = _next_candidate(host, stack, depth, rng)
                if stack.owner[k] >= 0 and stack.placed[depth] >> stack.owner[k] & 1:
                    stack.conflict[depth] |= 1 << stack.owner[k]
                    k = -1
            is_matched, conflict = False, stack.conflict[depth]
        steps += _place(domains, host, stack, depth, signed(stack.node[depth]), k)
        depth += 1
    return UNDECIDED, steps


@inner(allocates=True)
def _new_stack(nodes: int, hosts: int) -> _Stack:
    sets, ints = np.empty((3, nodes + 1), np.int64), np.empty((5, nodes + 1), np.int32)
    mate, owner, arc_to = np.empty(nodes, np.int32), np.empty(hosts, np.int32), np.empty(hosts, np.int32)
    for i in range(nodes):
        mate[i] = -1
    for k in range(hosts):
        owner[k] = arc_to[k] = -1
    candidates, count = np.empty((nodes, hosts), np.int32), np.empty((nodes + 1, nodes), np.int32)
    return _Stack(
        candidates, count, sets[0], sets[1], sets[2], ints[0], ints[1], mate, owner, ints[2], ints[3], arc_to
    )


@kernel(allocates=True)
def embed(
    pattern: Pattern,
    host: Host,
    demand: Floats,
    weight: FloatMatrix,
    rng: Words,
    incumbent: Incumbent,
    max_steps: float,
    image: Ints,
) -> tuple[int, int]:
    """Look for a map that meets `demand`, and write it to `image`. Return the outcome and the steps taken.

    `weight` is positive for each pair of pattern nodes, and grows where the search fails.
    """
    nodes, hosts = len(image), len(host.label)
    domains, stack = new_domains(pattern, host, demand), _new_stack(nodes, hosts)
    table_steps = (pattern.node_gain.size + 2 * len(pattern.edges) * domains.kinds) // 2
    outcome, steps, run_steps = UNDECIDED, table_steps + hosts, float(_FIRST_RUN_STEPS + hosts)
    filter_at = steps + _FILTER_AFTER_SIZES * (hosts + len(host.neighbor))
    while outcome == UNDECIDED and not should_stop(incumbent):
        if steps > filter_at:
            dropped, visited = filter_domains(domains, host)
            steps += visited
            filter_at = steps + (0 if dropped > visited // 100 else 8 * visited)
        _start_run(domains, stack)
        outcome, taken = _run(domains, host, stack, weight, rng, incumbent, run_steps)
        steps, run_steps = steps + taken + nodes * hosts // 16, run_steps * _RUN_GROWTH
        if steps > max_steps:
            break
    for i in range(nodes):
        image[i] = stack.mate[i] if domains.needed >> i & 1 else -1
    return outcome, steps

"""Decides whether a map exists in which every element of the pattern gains its demand.

This is subgraph isomorphism, by backtracking with `propagation` and conflict-directed backjumping (Prosser,
1993). Nodes are placed in the order dom/wdeg (Boussemart and others, 2004), with restarts and a bias towards
host nodes of high degree. Once no two unplaced nodes are adjacent, their mates complete the map.
"""

from solvers.kernels.arrays import FloatMatrix, Floats, Ints, Words, signed
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_below
from solvers.kernels.simd import but_first, first_of
from solvers.methods.auto.budget.domains import Domains, filter_domains, new_domains
from solvers.methods.auto.budget.pattern import Host, Pattern
from solvers.methods.auto.budget.propagation import Stack, list_all, match_listed, new_stack, place
from solvers.search.incumbent import Incumbent, should_stop

FOUND, REFUTED, UNDECIDED = range(3)

_FIRST_RUN_STEPS, _RUN_GROWTH = 10_000, 1.15  # short runs find a map sooner, and a refutation needs long ones
_STEPS_BETWEEN_POLLS = 100_000
_FILTER_AFTER_SIZES = 2  # easy patterns are over before arc consistency would pay for a pass over the host
# Another pass follows at once if the last took fewer than `_STEPS_PER_DROP` for each pair that it dropped.
# Otherwise the search first runs for `_FILTER_PAUSE` times the steps of that pass.
_STEPS_PER_DROP, _FILTER_PAUSE = 100, 8
# So many iterations of a plain loop, and of a vectorised one, count as a step.
_ITERATIONS_PER_STEP, _VECTOR_ITERATIONS_PER_STEP = 2, 16
_LISTED_WEIGHT = 4  # an edge to a listed node counts this many times, as placing its other end cuts the list
_SAMPLES, _SAMPLED_TRIES = 8, 2  # the first tries of a node take the highest degree among so many candidates


@inner
def _choose_node(domains: Domains, stack: Stack, depth: int, among: int, weight: FloatMatrix) -> int:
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
        if total > max(0.0, best * stack.size[depth, i]):
            if not stack.size[depth, i]:
                return i
            chosen, best = i, total / stack.size[depth, i]
    return chosen


@inner
def _next_candidate(host: Host, stack: Stack, depth: int, rng: Words) -> int:
    """Return an untried candidate of the node being placed, and count it as tried."""
    i, tried = stack.node[depth], signed(stack.tried[depth])
    candidates, left = stack.candidates[i], stack.size[depth, i] - tried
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
def _start_run(domains: Domains, stack: Stack) -> None:
    """Empty the partial map, count each node's domain, and list those that have no required edge."""
    stack.listed[0] = stack.placed[0] = 0
    for i in range(len(stack.mate)):
        count = 0
        for k in range(len(domains.allowed)):
            count += domains.allowed[k] >> i & 1
        stack.size[0, i] = count
        if domains.needed >> i & 1 and not domains.adjacent[i]:
            list_all(domains, stack, 0, i)


@inner
def _run(
    domains: Domains,
    host: Host,
    stack: Stack,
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
        is_matched, conflict = match_listed(domains, stack, depth, weight)
        if is_matched:
            i = _choose_node(domains, stack, depth, stack.listed[depth], weight)
            if i < 0:  # start on another component
                i = _choose_node(domains, stack, depth, domains.needed & ~stack.placed[depth], weight)
                if i < 0:
                    return FOUND, steps
                list_all(domains, stack, depth, i)
                steps += len(host.label) // _ITERATIONS_PER_STEP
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
            while k < 0 and stack.tried[depth] < stack.size[depth, i]:
                k = _next_candidate(host, stack, depth, rng)
                if stack.owner[k] >= 0 and stack.placed[depth] >> stack.owner[k] & 1:
                    stack.conflict[depth] |= 1 << stack.owner[k]
                    k = -1
            is_matched, conflict = False, stack.conflict[depth]
        steps += place(domains, host, stack, depth, signed(stack.node[depth]), k)
        depth += 1
    return UNDECIDED, steps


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
    domains, stack = new_domains(pattern, host, demand), new_stack(nodes, hosts)
    table_steps = (pattern.node_gain.size + 2 * len(pattern.edges) * domains.kinds) // _ITERATIONS_PER_STEP
    outcome, steps, run_steps = UNDECIDED, table_steps + hosts, float(_FIRST_RUN_STEPS + hosts)
    filter_at = steps + _FILTER_AFTER_SIZES * (hosts + len(host.neighbor))
    while outcome == UNDECIDED and not should_stop(incumbent):
        if steps > filter_at:
            dropped, visited = filter_domains(domains, host)
            steps += visited
            filter_at = steps + (0 if dropped > visited // _STEPS_PER_DROP else _FILTER_PAUSE * visited)
        _start_run(domains, stack)
        outcome, taken = _run(domains, host, stack, weight, rng, incumbent, run_steps)
        steps, run_steps = (
            steps + taken + nodes * hosts // _VECTOR_ITERATIONS_PER_STEP,
            run_steps * _RUN_GROWTH,
        )
        if steps > max_steps:
            break
    for i in range(nodes):
        image[i] = stack.mate[i] if domains.needed >> i & 1 else -1
    return outcome, steps

"""Turns any iterate into a true bound in float64, and fixes variables to 0 by their reduced costs.

Take dual values `y >= 0` whose sum over the linking constraints of each `z` is at least its gain. Then a map
gains at most the sum of its `x`'s profits, each a node gain plus the dual values of the linking constraints
that this `x` bounds. So the best matching of profits is a bound.
"""

import numpy as np

from solvers.kernels.arrays import Bools, Floats, Ints, Singles
from solvers.kernels.jit import inner
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Relaxation

# Above this many undecided rows, cubic time for exact reduced costs does not pay.
_MAX_ROWS_FOR_EXACT_COSTS = 300
# Path lengths are float32 sums of positive terms, whose relative error is below this.
_PATH_ERROR = 1e-4
_NO_PATH = 2  # lengths are in allowances, so any above 1 will do
_MAX_ALLOWANCE_FOR_STARS = 4  # in typical edge gains; the edges at one pair seldom lose more


@inner(inline=True)
def _surplus(lp: Relaxation, y: Floats, net_gain: Floats, t: int) -> float:
    """Return by how much the dual values of the linking constraints of `z[t]` exceed its gain."""
    links = lp.links
    return y[links[4 * t]] + y[links[4 * t + 1]] + y[links[4 * t + 2]] + y[links[4 * t + 3]] - net_gain[t]


@inner(inline=True)
def _slack(lp: Relaxation, profit: Floats, t: int) -> float:
    """Return by how much the dual values of the row and the column of `x[t]` exceed its profit."""
    return lp.row_dual[lp.row[t]] + lp.column_dual[lp.column[t]] - profit[t]


@inner
def repair_duals(
    lp: Relaxation, lifted: bool, unit: float, y: Floats, net_gain: Floats, profit: Floats
) -> None:
    """Fill `y` with the iterate's dual values, raised to cover each edge gain, and `profit` to match.

    `net_gain` gets each edge gain less the dual values of the cuts that it is in.
    """
    cuts = lp.cuts
    for t in range(len(profit)):
        profit[t] = lp.x_gain[t] + lifted * lp.lift[t]
    for t in range(len(net_gain)):
        net_gain[t] = lp.z_gain[t]
    for cut in range(len(cuts.dual)):
        dual = unit * cuts.dual[cut] if cuts.dual[cut] > 0 else 0.0
        for at in range(cuts.start[2 * cut], cuts.start[2 * cut + 1]):
            net_gain[cuts.term[at]] -= dual
        for at in range(cuts.start[2 * cut + 1], cuts.start[2 * cut + 2]):
            profit[cuts.term[at]] -= dual * cuts.weight[at]
    for link in range(len(y)):
        y[link] = unit * lp.y[link] if lp.y[link] > 0 else 0.0
    for link in range(VOID_LINKS, len(y)):
        profit[lp.owner[link]] += y[link]
    for t in range(len(lp.z)):
        shortfall = -_surplus(lp, y, net_gain, t)
        if shortfall > 0:
            # The end whose profit is further below its dual values can take more without raising the bound.
            a, b = lp.owner[lp.links[4 * t]], lp.owner[lp.links[4 * t + 2]]
            at_a = min(shortfall, max(0.0, (shortfall + _slack(lp, profit, a) - _slack(lp, profit, b)) / 2))
            if lp.links[4 * t + 2] < VOID_LINKS:  # the far end has no variable, and can take nothing
                at_a = shortfall
            for end, pair, part in ((4 * t, a, at_a), (4 * t + 2, b, shortfall - at_a)):
                link, other = lp.links[end], lp.links[end + 1]
                y[link] += part / 2
                y[link if other < VOID_LINKS else other] += part / 2
                profit[pair] += part


@inner(fastmath=True)
def _shortest_paths(path: Singles, size: int) -> None:
    """Replace arc lengths by path lengths (Floyd-Warshall). Those above 1 need not be the shortest."""
    for via in range(size):
        onward = path[via * size : (via + 1) * size]
        for a in range(size):
            first, out = path[a * size + via], path[a * size : (a + 1) * size]
            if a != via and first <= 1:
                for b in range(size):
                    out[b] = min(out[b], first + onward[b])


@inner(allocates=True)
def _reduced_costs(lp: Relaxation, slack: Floats, chosen: Ints, allowance: float) -> Floats:
    """Return the least that the matching loses if it must use each `x`: its cheapest alternating cycle.

    `slack` is each `x`'s dual values less its profit, which is a lower bound on that loss. Losses above
    `allowance` need not be exact.
    """
    # Each undecided row is a node of the graph of alternating paths. All decided rows share node 0.
    number, size = np.zeros(len(lp.row_dual), np.uint32), 1
    for i in range(len(number)):
        if lp.row_start[i + 1] - lp.row_start[i] > 1:
            number[i] = size
            size += 1
    if size > _MAX_ROWS_FOR_EXACT_COSTS:
        return slack
    path, reduced_cost = np.empty(size * size, np.float32), np.empty(len(slack), np.float64)
    scale = allowance + 1e-300  # never 0
    shrunk = scale * (1 - _PATH_ERROR)
    for at in range(size * size):
        path[at] = _NO_PATH
    for a in range(size):
        path[a * size + a] = 0.0
    for t in range(len(slack)):
        at = number[lp.row[t]] * size + number[lp.row[chosen[lp.column[t]]]]
        if slack[t] <= allowance:
            path[at] = min(path[at], slack[t] / scale)
    _shortest_paths(path, size)
    for t in range(len(slack)):
        displaced = lp.row[chosen[lp.column[t]]]
        reduced_cost[t] = slack[t] + shrunk * path[number[displaced] * size + number[lp.row[t]]]
    return reduced_cost


@inner(inline=True)
def _edge_profit(lp: Relaxation, y: Floats, net_gain: Floats, slack: Floats, t: int, end: int) -> float:
    """Return the gain of `z[t]` less the dual values and the slack opposite `end`, which is 0 or 2."""
    far, other = lp.links[4 * t + 2 - end], lp.links[4 * t + 3 - end]
    return net_gain[t] - y[far] - y[other] - slack[lp.owner[far]]


@inner(allocates=True)
def _fix_by_stars(
    lp: Relaxation, y: Floats, net_gain: Floats, slack: Floats, allowance: float, keep_x: Bools, keep_z: Bools
) -> None:
    """Unmark each `x` and `z` that loses more than `allowance` together with the edges at that `x`.

    A map gains less than the bound by a sum of terms, none of them negative: the slack of each `x` that it
    uses, the surplus of each `z` that it uses, and the dual value of each link that has its `x` but no `z`.
    Take only the terms at one `x` that is used, and the slacks at the far ends of its `z`, which all differ:

        loss >= slack + sum of the dual values of its links - sum of the `_edge_profit` of its used `z`

    A link has at most one used `z`. So put each `z` in one of its two links at this end: the last sum is at
    most that of each link's best profit, or 0. Grouping by the first links and by the second gives two
    bounds. A `z` that is used takes the place of its link's best. Unmarked `z` are in no map of interest.
    """
    # The two columns of `best` and of `loss` are the two groupings.
    links, best, loss = lp.links, np.zeros((len(y), 2), np.float64), np.empty((len(slack), 2), np.float64)
    for t in range(len(keep_z)):
        if keep_z[t]:
            for end in range(0, 4, 2):
                first, second = links[4 * t + end], links[4 * t + end + 1]
                second = first if second < VOID_LINKS else second
                profit = _edge_profit(lp, y, net_gain, slack, t, end)
                best[first, 0], best[second, 1] = max(best[first, 0], profit), max(best[second, 1], profit)
    for t in range(len(slack)):
        loss[t, 0] = loss[t, 1] = slack[t]
    for link in range(VOID_LINKS, len(y)):
        loss[lp.owner[link], 0] += y[link] - best[link, 0]
        loss[lp.owner[link], 1] += y[link] - best[link, 1]
    for t in range(len(keep_x)):
        keep_x[t] &= max(loss[t, 0], loss[t, 1]) <= allowance
    for t in range(len(keep_z)):
        if keep_z[t]:
            for end in range(0, 4, 2):
                first, second = links[4 * t + end], links[4 * t + end + 1]
                second, pair = first if second < VOID_LINKS else second, lp.owner[first]
                without = max(loss[pair, 0] + best[first, 0], loss[pair, 1] + best[second, 1])
                keep_z[t] &= keep_x[pair] & (
                    without - _edge_profit(lp, y, net_gain, slack, t, end) <= allowance
                )


@inner(allocates=True)
def fix_by_reduced_cost(
    lp: Relaxation,
    y: Floats,
    net_gain: Floats,
    profit: Floats,
    row_dual: Floats,
    column_dual: Floats,
    chosen: Ints,
    allowance: float,
    unit: float,
    keep_x: Bools,
    keep_z: Bools,
) -> float:
    """Mark the variables whose use lowers the bound by at most `allowance`, and return their share of all."""
    slack = np.empty(len(profit), np.float64)
    for t in range(len(slack)):
        slack[t] = max(0.0, row_dual[lp.row[t]] + column_dual[lp.column[t]] - profit[t])
    reduced_cost = _reduced_costs(lp, slack, chosen, allowance)
    for t in range(len(keep_x)):
        keep_x[t] = reduced_cost[t] <= allowance
    for t in range(len(keep_z)):
        a, b = lp.owner[lp.links[4 * t]], lp.owner[lp.links[4 * t + 2]]
        keep_z[t] = (
            _surplus(lp, y, net_gain, t) + max(reduced_cost[a], reduced_cost[b], slack[a] + slack[b])
            <= allowance
        )
    if allowance <= _MAX_ALLOWANCE_FOR_STARS * unit:
        _fix_by_stars(lp, y, net_gain, slack, allowance, keep_x, keep_z)
    kept = 0
    for keep in (keep_x, keep_z):
        for t in range(len(keep)):
            kept += keep[t]
    return kept / (len(keep_x) + len(keep_z))

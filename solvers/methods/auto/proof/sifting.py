"""Takes steps on a working set of a large relaxation, while the dual values of the rest stay as they are.

After a few steps nearly all `x` are 0 and stay there. Like the steps, nothing here has to be exact.
"""

import numpy as np

from solvers.kernels.arrays import Bools, Indices, Singles, U
from solvers.kernels.jit import inner, kernel
from solvers.methods.auto.proof.pdhg import take_steps
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Relaxation, allocate
from solvers.search.incumbent import Incumbent, should_stop

F = np.float32


_SWEEPS = 2  # of `_spread_slack`; each takes a pass over the whole relaxation
_SLACK_SHARE = 0.8  # of its slack, an `x` gives away this much and keeps the rest as a margin
_MAX_SLACK = 0.02  # in units: an `x` with less slack may yet rise, so it joins the working set
# While more of the `x` than this are positive, a working set saves little, so a few steps go to all of them.
_MAX_POSITIVE_SHARE, _MAX_FULL_STEPS = 0.6, 15
_UNBOUNDED = 1e9  # `fastmath` assumes that there is no infinity


@inner(fastmath=True)
def _fill_slack(lp: Relaxation, unit: float, slack: Singles) -> None:
    """Compute by how many units the dual values of each `x`'s row and column exceed its profit."""
    for t in range(len(slack)):
        slack[t] = (lp.row_dual[lp.row[t]] + lp.column_dual[lp.column[t]] - lp.x_gain[t]) / unit
    for link in range(VOID_LINKS, len(lp.y)):
        slack[lp.owner[link]] -= lp.y[link]


@inner(allocates=True, fastmath=True)
def _spread_slack(lp: Relaxation, unit: float, slack: Singles) -> None:
    """Move slack from the `x` that have much to their neighbours, so that few need join the working set.

    Each `x` that is 0 adds slack to the dual values of its links. Each link then gives up what none of its
    `z` needs.
    """
    y, links, count, surplus_at = lp.y, lp.links, np.zeros(len(slack), F), np.empty(len(lp.y), F)
    for link in range(VOID_LINKS, len(y)):
        count[lp.owner[link]] += 1
    for _ in range(_SWEEPS):
        _fill_slack(lp, unit, slack)
        for t in range(len(slack)):
            slack[t] = F(_SLACK_SHARE) * max(slack[t], F(0)) / max(count[t], F(1)) * (lp.x[t] <= 0)
        for link in range(VOID_LINKS, len(y)):
            y[link] += slack[lp.owner[link]]
            surplus_at[link] = _UNBOUNDED
        for t in range(len(lp.z)):
            a, b, c, d = links[4 * t], links[4 * t + 1], links[4 * t + 2], links[4 * t + 3]
            surplus = y[a] + y[b] + y[c] + y[d] - F(lp.z_gain[t] / unit)
            near, far = (
                surplus * (F(0.5) if b < VOID_LINKS else F(0.25)),
                surplus * (F(0.5) if d < VOID_LINKS else F(0.25)),
            )
            surplus_at[a], surplus_at[b] = min(surplus_at[a], near), min(surplus_at[b], near)
            surplus_at[c], surplus_at[d] = min(surplus_at[c], far), min(surplus_at[d], far)
        for link in range(VOID_LINKS, len(y)):
            y[link] = max(F(0), y[link] - surplus_at[link])
    _fill_slack(lp, unit, slack)


@inner(allocates=True)
def _working_set(
    lp: Relaxation, active: Bools, unit: float, pair: Indices, new_link: Indices, z_of: Indices
) -> Relaxation:
    """Return the relaxation of the active `x`.

    A `z` with one active end keeps that end, and the gain that the other leaves uncovered. `pair` and
    `new_link` get the new numbers, and `z_of` the old.
    """
    y, links, xs, used, zs = lp.y, lp.links, 0, VOID_LINKS, 0
    for t in range(len(active)):
        pair[t] = xs
        xs += active[t]
    for link in range(len(y)):
        kept = link >= VOID_LINKS and active[lp.owner[link]]
        new_link[link] = used if kept else link % VOID_LINKS
        used += kept
    for t in range(len(lp.z)):
        near, far = new_link[links[4 * t]] >= VOID_LINKS, new_link[links[4 * t + 2]] >= VOID_LINKS
        if near or far:
            other = 4 * t + 2 * near
            z_of[zs] = t
            zs += (near and far) or unit * (y[links[other]] + y[links[other + 1]]) < lp.z_gain[t]
    new = allocate(len(lp.row_dual) - 1, len(lp.column_dual), xs, used, zs, lp.cuts)
    for t in range(len(active)):
        if active[t]:
            to = pair[t]
            new.row[to], new.column[to], new.real[to] = lp.row[t], lp.column[t], lp.real[t]
            new.x_gain[to], new.lift[to], new.x[to] = lp.x_gain[t], lp.lift[t], lp.x[t]
            new.row_start[lp.row[t] + 1] += 1
    for i in range(len(lp.row_dual)):
        new.row_start[i + 1] += new.row_start[i]
        new.row_dual[i] = lp.row_dual[i]
    for k in range(len(lp.column_dual)):
        new.column_dual[k] = lp.column_dual[k]
    for link in range(VOID_LINKS, len(y)):
        if new_link[link] >= VOID_LINKS:
            new.owner[new_link[link]], new.y[new_link[link]] = pair[lp.owner[link]], y[link]
    for to in range(zs):
        t = U(z_of[to])
        new.z_gain[to], new.z[to] = lp.z_gain[t], lp.z[t]
        for end in range(4):
            link = links[4 * t + end]
            new.links[4 * to + end] = new_link[link]
            new.z_gain[to] -= unit * y[link] * (new_link[link] < VOID_LINKS)
    return new


@inner
def _merge(
    lp: Relaxation, working: Relaxation, active: Bools, pair: Indices, new_link: Indices, z_of: Indices
) -> None:
    """Copy the iterate of the working set back to `lp`. Primal variables outside it become 0."""
    for t in range(len(active)):
        lp.x[t] = working.x[pair[t]] if active[t] else 0.0
    for link in range(VOID_LINKS, len(lp.y)):
        if new_link[link] >= VOID_LINKS:
            lp.y[link] = working.y[new_link[link]]
    for t in range(len(lp.z)):
        lp.z[t] = 0.0
    for t in range(len(working.z)):
        lp.z[z_of[t]] = working.z[t]
    for i in range(len(lp.row_dual)):
        lp.row_dual[i] = working.row_dual[i]
    for k in range(len(lp.column_dual)):
        lp.column_dual[k] = working.column_dual[k]


@kernel(allocates=True)
def take_sifted_steps(lp: Relaxation, incumbent: Incumbent, unit: float, steps: int) -> None:
    """Improve the iterate like `take_steps`, but on a working set, without cuts or lifts."""
    xs = len(lp.x)
    slack, active, positive = np.empty(xs, F), np.empty(xs, np.bool_), 0
    for t in range(xs):
        positive += lp.x[t] > 0
    if positive > _MAX_POSITIVE_SHARE * xs:
        take_steps(lp, incumbent, False, unit, min(steps, _MAX_FULL_STEPS))
        return
    _spread_slack(lp, unit, slack)
    if should_stop(incumbent):
        return
    for t in range(xs):
        active[t] = lp.x[t] > 0 or slack[t] < _MAX_SLACK or not lp.real[t]
    pair, new_link, z_of = (
        np.empty(xs, np.uint32),
        np.empty(len(lp.y), np.uint32),
        np.empty(len(lp.z) + 1, np.uint32),
    )
    working = _working_set(lp, active, unit, pair, new_link, z_of)
    take_steps(working, incumbent, False, unit, steps)
    _merge(lp, working, active, pair, new_link, z_of)

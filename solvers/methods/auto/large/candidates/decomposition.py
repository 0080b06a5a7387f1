"""Cuts regions of rows out of a relaxation, by moving the constraints across their borders into the gains.

This is a Lagrangian decomposition. Each column's constraint is relaxed with a multiplier, which is taken off
the gains of its pairs. A link that holds a `z` to another region is relaxed with its dual value, which is
added to its `x` and taken off its `z`. Then no constraint joins two regions, and no map gains more than

    the columns' multipliers  +  the dual values of the rows outside all regions  +  each region's best gain

With the relaxation in place of each region's best gain, that is no more than the dual bound. So solving a
region exactly closes its part of the gap. See docs/large-bound.md.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.kernels.arrays import Floats, Ints, Longs
from solvers.kernels.jit import kernel
from solvers.methods.auto.large.bounds.duals import Duals, local_gaps
from solvers.methods.auto.proof.relaxation import VOID_LINKS, Relaxation

OUTSIDE = -1  # the region of a row that is in none


class Region(NamedTuple):
    """Holds the pairs of nodes and of edges of some rows, as a problem of its own."""

    rows: Longs  # sorted
    row: Longs  # by pair, as are the next three; rows and columns have the relaxation's numbers
    column: Longs
    gain: Floats
    slack: Floats  # a map that uses the pair gains at least this much less than `bound`
    near: Longs  # by edge pair, as are the next three: the pairs at its two ends
    far: Longs
    edge_gain: Floats
    surplus: Floats  # like `slack`, and in addition to that of its ends
    bound: float

    def gain_of(self, matched: Ints) -> float:
        """Return what a map gains in the region. `matched` has the column of every row, or -1."""
        used = matched[self.row] == self.column
        return float(self.gain[used].sum() + self.edge_gain[used[self.near] & used[self.far]].sum())


class _RegionGains(NamedTuple):
    """Holds the gains and the reduced costs inside the regions."""

    multiplier: Floats  # by column
    x_gain: Floats
    slack: Floats
    x_region: Ints
    z_gain: Floats
    surplus: Floats
    z_region: Ints


@kernel(allocates=True)
def _decompose(lp: Relaxation, duals: Duals, region: Ints) -> _RegionGains:
    """Relax the columns and the links at the borders. A column's *owner* is the region of its claimant."""
    xs, zs, links, y = len(lp.x), len(lp.z), lp.links, duals.link
    multiplier, x_region = np.zeros(len(duals.column)), np.empty(xs, np.int32)
    for t in range(xs):
        x_region[t] = region[lp.row[t]] if lp.real[t] else OUTSIDE
        if lp.real[t] and duals.claimant[lp.column[t]] >= 0:
            k, excess = lp.column[t], duals.profit[t] - duals.row[lp.row[t]]
            if x_region[t] == OUTSIDE:
                multiplier[k] = max(multiplier[k], excess)
            elif x_region[t] != region[duals.claimant[k]]:  # the two regions share the slack between them
                multiplier[k] = max(multiplier[k], excess, (excess + duals.column[k]) / 2)
    x_gain, slack = np.zeros(xs), np.zeros(xs)
    for t in range(xs):
        if x_region[t] != OUTSIDE:
            k = lp.column[t]
            is_owner = duals.claimant[k] >= 0 and region[duals.claimant[k]] == x_region[t]
            x_gain[t] = lp.x_gain[t] - multiplier[k]
            slack[t] = (
                duals.row[lp.row[t]] + (duals.column[k] if is_owner else multiplier[k]) - duals.profit[t]
            )
    z_region, at_border = np.empty(zs, np.int32), np.zeros(len(y), np.bool_)
    for t in range(zs):
        z_region[t] = x_region[lp.owner[links[4 * t]]]
        if z_region[t] != x_region[lp.owner[links[4 * t + 2]]]:
            z_region[t] = OUTSIDE
            for at in range(4 * t, 4 * t + 4):
                at_border[links[at]] = True
    for link in range(VOID_LINKS, len(y)):
        if at_border[link]:
            x_gain[lp.owner[link]] += y[link]
    z_gain, surplus = np.zeros(zs), np.zeros(zs)
    for t in range(zs):
        if z_region[t] != OUTSIDE:
            z_gain[t], surplus[t] = lp.z_gain[t], -lp.z_gain[t]
            for at in range(4 * t, 4 * t + 4):
                if at_border[links[at]]:
                    z_gain[t] -= y[links[at]]
                surplus[t] += y[links[at]]
            if z_gain[t] <= 0:  # no map needs to keep it
                z_region[t] = OUTSIDE
    return _RegionGains(multiplier, x_gain, slack, x_region, z_gain, surplus, z_region)


@kernel(allocates=True)
def _fix_borders(lp: Relaxation, duals: Duals, region: Ints, matched: Ints) -> _RegionGains:
    """Return the true gains in each region while all other rows keep their columns in `matched`."""
    xs, zs, links, y = len(lp.x), len(lp.z), lp.links, duals.link
    holder = np.zeros(len(duals.column), np.int32)  # by column: its row plus 1, or 0 if it is free
    for i in range(len(matched)):
        if matched[i] >= 0:
            holder[matched[i]] = i + 1
    x_gain, slack, x_region = np.zeros(xs), np.zeros(xs), np.empty(xs, np.int32)
    for t in range(xs):
        i, k, x_region[t] = lp.row[t], lp.column[t], OUTSIDE
        if lp.real[t] and (not holder[k] or region[holder[k] - 1] == region[i]):
            x_gain[t], x_region[t] = lp.x_gain[t], region[i]
            slack[t] = duals.row[i] + duals.column[k] - duals.profit[t]
    z_gain, surplus, z_region = np.zeros(zs), np.zeros(zs), np.empty(zs, np.int32)
    for t in range(zs):
        a, b = lp.owner[links[4 * t]], lp.owner[links[4 * t + 2]]
        z_gain[t], surplus[t] = lp.z_gain[t], -lp.z_gain[t]
        z_region[t] = x_region[a] if x_region[a] == x_region[b] else OUTSIDE
        for at in range(4 * t, 4 * t + 4):
            surplus[t] += y[links[at]]
        if region[lp.row[a]] != region[lp.row[b]]:
            if matched[lp.row[b]] == lp.column[b]:
                x_gain[a] += lp.z_gain[t]
            if matched[lp.row[a]] == lp.column[a]:
                x_gain[b] += lp.z_gain[t]
    return _RegionGains(np.zeros(0), x_gain, slack, x_region, z_gain, surplus, z_region)


def _members(region: Ints, count: int) -> list[Longs]:
    """Return, for each region, the sorted places at which `region` has its number."""
    inside = np.flatnonzero(region != OUTSIDE)
    inside = inside[np.argsort(region[inside], kind="stable")]
    return np.split(inside, np.searchsorted(region[inside], np.arange(1, count)))


def _regions(lp: Relaxation, region: Ints, gains: _RegionGains, bounds: Floats) -> list[Region]:
    """Return the regions with these gains and bounds."""
    regions, members = [], (_members(each, len(bounds)) for each in (region, gains.x_region, gains.z_region))
    for bound, rows, x, z in zip(bounds.tolist(), *members, strict=True):
        near, far = (x.searchsorted(lp.owner[lp.links[4 * z + end]]) for end in (0, 2))
        pairs = lp.row[x].astype(np.int64), lp.column[x].astype(np.int64), gains.x_gain[x], gains.slack[x]
        regions.append(Region(rows, *pairs, near, far, gains.z_gain[z], gains.surplus[z], bound))
    return regions


def _sums(region: Ints, values: Floats, count: int) -> Floats:
    """Return the sum of the values in each of `count` regions."""
    return np.bincount(region - OUTSIDE, values, count + 1)[1:].astype(float)


def decompose(lp: Relaxation, duals: Duals, region: Ints) -> tuple[list[Region], float]:
    """Return the regions, numbered from 0 by row in `region`, and what the rest adds to their best gains."""
    gains, count = _decompose(lp, duals, region), int(region.max()) + 1
    owner = np.append(region, OUTSIDE)[duals.claimant]
    bounds = _sums(region, duals.row, count) + _sums(owner, duals.column - gains.multiplier, count)
    rest = math.fsum(gains.multiplier.tolist()) + math.fsum(duals.row[region == OUTSIDE].tolist())
    return _regions(lp, region, gains, bounds), rest


def neighbourhoods(lp: Relaxation, duals: Duals, region: Ints, matched: Ints) -> list[Region]:
    """Return the regions as they are while all other rows keep their columns, which gives maps alone.

    A region's `bound` is then only a guess: what the map gains in it, plus its local gaps.
    """
    gaps = _sums(region, local_gaps(lp, duals, matched), int(region.max()) + 1)
    regions = _regions(lp, region, _fix_borders(lp, duals, region, matched), gaps)
    return [each._replace(bound=each.bound + each.gain_of(matched)) for each in regions]

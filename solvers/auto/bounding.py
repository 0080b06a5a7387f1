"""The work at one node of the tree: tighten its bound and shrink it until it is closed or must be split."""

from typing import NamedTuple

import numpy as np

from solvers.auto.annealing import anneal
from solvers.auto.certificate import cover, rule_out
from solvers.auto.lattice import Lattice, level_below
from solvers.auto.matching import match
from solvers.auto.pdhg import take_steps
from solvers.auto.relaxation import Relaxation, restricted
from solvers.kernels.arrays import Floats, Ints, Longs, Singles, Words
from solvers.kernels.incumbent import Incumbent, best_gain, needed_gain, offer_bound, offer_map, should_stop
from solvers.kernels.jit import inner, kernel
from solvers.kernels.rng import random_unit
from solvers.problem import Problem
from solvers.kernels.clock import now


class Setting(NamedTuple):
    """What all nodes of one tree share."""

    flipped: bool  # the rows are the target's nodes
    unit: float  # a typical edge gain
    lattice: Lattice


@inner
def _read_map(lp: Relaxation, chosen: Ints, flipped: bool, image: Ints) -> None:
    for i in range(len(image)):
        image[i] = -1
    for t in chosen:
        if lp.real[t] and flipped:
            image[lp.column[t]] = lp.row[t]
        elif lp.real[t]:
            image[lp.row[t]] = lp.column[t]


@inner(allocates=True)
def _round_off(lp: Relaxation, flipped: bool, rng: Words, image: Ints) -> None:
    """The matching closest to `x`, with noise to break its many ties."""
    noisy, chosen = np.empty(len(lp.x), np.float64), np.empty(len(lp.column_price), np.int32)
    for t in range(len(noisy)):
        noisy[t] = (lp.x[t] if 0 < lp.x[t] < 2 else 0.0) * (1 + 0.3 * random_unit(rng))
    prices = np.empty(len(lp.row_price), np.float64), np.zeros(len(chosen), np.float64)
    if match(lp, noisy, prices[0], prices[1], chosen) > -np.inf:
        _read_map(lp, chosen, flipped, image)


@inner
def _lifting_pays(lp: Relaxation, lattice: Lattice, needed: float) -> bool:
    """Whether rounding down to the lattice wins more than lifting adds to the current solution."""
    if lattice.step == 0 or not len(lp.z):
        return False
    added = 0.0
    for t in range(len(lp.x)):
        added += lp.x[t] * lp.lift[t]
    return added < 0.8 * (level_below(lattice, needed) + lattice.step - needed)


@kernel(allocates=True)
def tighten(
    problem: Problem,
    incumbent: Incumbent,
    setting: Setting,
    rng: Words,
    lp: Relaxation,
    bound: float,
    weight: float,
    depth: int,
    tune: Singles,
    timer: Floats,
) -> tuple[Relaxation, float, float]:
    """Returns what is left of `lp`, its bound and its primal weight. A closed node's bound is below what is needed."""
    flipped, unit, lattice = setting
    image, chosen = np.empty(len(problem.node_gain), np.int32), np.empty(len(lp.column_price), np.int32)
    row_price, column_price = np.empty(len(lp.row_price), np.float64), np.empty(len(chosen), np.float64)
    rounds, gap, earlier_gap = 0, np.inf, np.inf
    while not should_stop(incumbent):
        rounds += 1
        t0 = now()
        lifted = _lifting_pays(lp, lattice, needed_gain(incumbent))
        if len(lp.z):
            steps = int(tune[1] if depth else min(tune[0], tune[14] * rounds))
            ratio = take_steps(lp, incumbent, lifted, unit, weight, steps, tune)
            weight = min(max(weight * (ratio * tune[15]) ** tune[2], 0.01), 100.0)
            timer[5] += steps * (len(lp.x) + len(lp.y) + len(lp.z))
            timer[6] += 1
            timer[7] += lifted
        t1 = now()
        timer[0] += t1 - t0
        y, profit = np.empty(len(lp.y), np.float64), np.empty(len(lp.x), np.float64)
        cover(lp, lifted, unit, y, profit, tune)
        for k in range(len(chosen)):
            column_price[k] = lp.column_price[k]
        dual = match(lp, profit, row_price, column_price, chosen)
        if dual == -np.inf:
            return lp, dual, weight
        _read_map(lp, chosen, flipped, image)
        offer_map(problem, incumbent, image)
        if not len(lp.z):
            return lp, -np.inf, weight
        bound = min(bound, level_below(lattice, dual + 2 * problem.noise) if lifted else dual)
        if depth == 0:
            offer_bound(problem, incumbent, max(bound, needed_gain(incumbent)))
        t2 = now()
        timer[1] += t2 - t1
        if bound >= needed_gain(incumbent) and (depth == 0 or random_unit(rng) < tune[3]):
            _round_off(lp, flipped, rng, image)
            anneal(
                problem,
                incumbent,
                rng,
                image,
                int(min(tune[4], tune[16] * len(image))),
                tune[17] * unit,
                tune[18] * unit,
            )
        t3 = now()
        timer[2] += t3 - t2
        needed = needed_gain(incumbent)
        if bound < needed:
            break
        if lifted:
            needed = level_below(lattice, needed - 2 * problem.noise) + lattice.step - 2 * problem.noise
        keep_x, keep_z = np.empty(len(lp.x), np.bool_), np.empty(len(lp.z), np.bool_)
        kept = rule_out(lp, y, profit, row_price, column_price, chosen, dual - needed, keep_x, keep_z)
        t4 = now()
        timer[3] += t4 - t3
        if kept < tune[5]:
            lp = restricted(lp, keep_x, keep_z)
        timer[4] += now() - t4
        earlier_gap, gap = gap, min(gap, dual - needed)
        if (
            rounds >= (tune[6] if depth else tune[7])
            and earlier_gap - gap < (tune[8] if depth else tune[9]) * gap
        ):
            break
        if gap <= 0 or rounds > 100:
            break
    return lp, bound, weight

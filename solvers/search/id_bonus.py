"""Searches a dense problem once more, for a map that is as good as the best one and keeps more ids.

Each pair of nodes with one id gains a bonus, and all bonuses together are less than the granularity of the
gains. So a better map of that problem is never a worse one of the true problem.
"""

import math

import numpy as np

from solvers.kernels.arrays import Ints
from solvers.model.folding import FoldedPair
from solvers.model.tolerance import MIN_GRANULARITY_OVER_ERROR
from solvers.requests.catalogue import METHODS
from solvers.requests.options import Options
from solvers.search.launch import launch
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


def search_with_id_bonus(folded: FoldedPair, image: Ints, same_id: Ints) -> None:
    """Improve `image` in place, by the quick starts of `auto`. They take milliseconds, whatever the clock."""
    problem, rows = folded.problem, np.flatnonzero(same_id >= 0)
    bonus = problem.gain_granularity / (len(rows) + 1)
    if bonus <= MIN_GRANULARITY_OVER_ERROR * problem.rounding_error:
        return
    node_gain = problem.node_gain.copy()
    node_gain[rows, same_id[rows]] += bonus
    with_bonus = problem._replace(
        node_gain=node_gain,
        base_cost=problem.base_cost + problem.gain_granularity,
        cost_granularity=bonus,
        gain_granularity=bonus,
    )
    search = Search(with_bonus, folded.removal, StoppingRules(math.inf))
    search.offer_map(image)
    launch(METHODS["auto"], Options(), search, carry_out=lambda _: None)
    found = search.best_image()
    gain_of = Search(problem, folded.removal, StoppingRules(math.inf)).offer_map
    # The granularity need not divide a cost above that of removing everything, so a bonus can outweigh one.
    if gain_of(found) >= gain_of(image) - 2 * problem.rounding_error:
        image[:] = found

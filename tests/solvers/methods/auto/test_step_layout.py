import numpy as np

from solvers.methods.auto.proof.bounding import Bounder
from solvers.methods.auto.proof.relaxation import VOID_LINKS
from solvers.methods.auto.proof.restriction import restricted
from solvers.methods.auto.proof.step_layout import step_layout
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules


def test_the_layout_holds_the_same_constraints(cases):
    for seed, case in enumerate(cases[:12]):
        rng, search = (
            np.random.default_rng(seed),
            Search(case.problem, case.folded.removal, StoppingRules(120)),
        )
        root = Bounder(case.problem, search, 1.0).root
        lp = restricted(root, np.ones(len(root.x), bool), rng.random(len(root.z)) < rng.random())
        layout = step_layout(lp)
        for place in (layout.x_place, layout.link_place, layout.z_place):
            assert sorted(place) == list(range(len(place)))
        places = layout.link_place[VOID_LINKS:]
        first = layout.diagonal_start[layout.diagonal_start.searchsorted(places, side="right") - 1]
        assert (places - first == layout.x_place[lp.owner[VOID_LINKS:]]).all()
        rows, columns = layout.nodes.reshape(-1, 2)[layout.x_place].T
        assert (rows == lp.row).all() and (columns - len(lp.row_dual) == lp.column).all()
        for place, links in zip(layout.z_place, lp.links.reshape(-1, 4), strict=True):
            count = 2 + int(place < layout.with_three) + int(place < layout.with_four)
            read = layout.links[4 * place : 4 * place + count]
            assert sorted(read) == sorted(layout.link_place[links[links >= VOID_LINKS]])

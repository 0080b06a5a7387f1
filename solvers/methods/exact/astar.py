"""Runs A* (Riesen, Fankhauser and Bunke), or beam search (Neuhaus, Riesen and Bunke)."""

from solvers.methods.exact.best_first import UNLIMITED, BestFirst
from solvers.methods.exact.partial_maps import new_tree
from solvers.model.problem import Problem
from solvers.requests.options import AstarOptions, BeamOptions
from solvers.search.launch import Algorithm
from solvers.search.state import Search


def run(problem: Problem, search: Search, options: AstarOptions) -> None:
    """Search best first, with a limit on the open nodes if the options are those of `beam`."""
    best_first = BestFirst(search, new_tree(problem, search, options), options.memory_mb)
    best_first.advance(width=options.width if isinstance(options, BeamOptions) else UNLIMITED)
    search.stats |= {"nodes": best_first.expanded, "memory_cap_reached": best_first.out_of_memory}


ALGORITHM = Algorithm(run)

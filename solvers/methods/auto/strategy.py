"""Chooses what `auto` runs on a dense problem, and in which order."""

import math

from solvers.kernels.arrays import Ints
from solvers.methods.auto.local.improver import Improver, typical_edge_gain
from solvers.methods.auto.proof.explorer import Explorer, SharedTree
from solvers.methods.auto.proof.frontier import Frontier, Subtree, restore_subtrees
from solvers.methods.auto.proof.relaxation import count_variables
from solvers.methods.auto.small_distances import SmallDistances
from solvers.methods.bounds.star_assignment import offer_branch_bound
from solvers.model.problem import Problem
from solvers.requests.options import Options
from solvers.search.launch import Algorithm
from solvers.search.state import Search

# Sizes of the relaxation, in variables and linking constraints.
_MAX_OPENING_SIZE = 15_000  # the first subtrees are over before a thread would pay
MAX_RELAXATION_SIZE = 10_000_000  # from here on it takes too much memory, and local search runs alone
# The caller cannot report progress or stop the search until either is done. The work is that of the steps.
_OPENING_SUBTREES, _OPENING_WORK = 5, 4e6
_FIRST_EFFORT = 16  # of local search on the first map; a better map lets the root fix more variables
_EXTENDING_INTENSITY = 0.3  # of annealing from a partial map: cool enough that its pairs stay
_IDLE_RUNS_OF_BORROWER = 100  # gives local search a tenth of its usual share, until a better map is found
_SIZE_PER_PAIR = 1 / 4  # building also visits the forbidden pairs of nodes, which the size leaves out

_SECONDS_TO_BUILD = 100e-9  # for each unit of size; building cannot be interrupted
_BYTES_PER_THREAD = 90  # for each unit of size
_BYTES_FOR_THREADS = 500 << 20  # limits how many threads hold a relaxation or a table of their own


def quick_start(problem: Problem, search: Search) -> None:
    """Expand the first subtrees of a small problem on the calling thread, which often settles it."""
    if problem.node_gain.size <= _MAX_OPENING_SIZE:
        auto = AutoSearch(problem, search)
        search.quick_start_state = auto
        if auto.size <= _MAX_OPENING_SIZE:
            auto.begin()
            auto.explore(threads=1, max_subtrees=_OPENING_SUBTREES, max_work=_OPENING_WORK)


def run(problem: Problem, search: Search, options: Options) -> None:
    """Search on all threads, from where `quick_start` left off if it ran."""
    auto = search.quick_start_state or AutoSearch(problem, search)
    if not auto.begun:
        auto.begin()
    if auto.frontier:
        auto.explore(search.threads, math.inf)
    elif not search.should_stop:
        auto.search_locally()


class AutoSearch:
    """Holds the state of one run of `auto`: its local searches and, once built, its tree.

    A search of a subproblem is given the `small_distances` of the whole problem, and goes on with them.
    """

    def __init__(
        self, problem: Problem, search: Search, small_distances: SmallDistances | None = None
    ) -> None:
        self._problem, self._search, self._unit = problem, search, typical_edge_gain(problem)
        self._improvers = [Improver(problem, search, self._unit, thread) for thread in range(search.threads)]
        self._small_distances = small_distances or SmallDistances(search, self._unit, self._extend)
        self._explorers: list[Explorer] = []
        self.size = sum(count_variables(problem, MAX_RELAXATION_SIZE))
        self.begun = False
        self.frontier: Frontier | None = None

    def begin(self) -> None:
        """Offer first maps and bounds, the cheapest first. Then build the root, if memory and time allow."""
        problem, search, (n, m) = self._problem, self._search, self._problem.node_gain.shape
        self.begun = True
        if search.should_stop:
            return
        search.offer_map(offer_branch_bound(problem, search))
        self._small_distances.begin()
        if not search.should_stop:
            self._improvers[0].polish(search.best_image(), effort=_FIRST_EFFORT)
            self._small_distances.keep_up()
        has_time = search.seconds_left > (self.size + n * m * _SIZE_PER_PAIR) * _SECONDS_TO_BUILD
        if self.size < MAX_RELAXATION_SIZE and has_time and not search.should_stop:
            self._build_tree()

    def _extend(self, seeds: Ints) -> None:
        """Complete a partial map, by annealing so cool that its pairs stay."""
        Improver(self._problem, self._search, self._unit, 0).polish(
            seeds, effort=_FIRST_EFFORT, intensity=_EXTENDING_INTENSITY
        )

    def _build_tree(self) -> None:
        """Build the root relaxation and the frontier, with the saved subtrees if there are any."""
        search = self._search
        # Where gains span many digits, steps in units of a typical one would never reach those that matter.
        edges = max(1, len(self._problem.source.kind) // 2)
        unit = max(self._unit, (search.bound - search.best_gain) / edges)
        tree, root = SharedTree(self._problem, search, unit), Subtree(search.bound, ())
        tree.on_work = self._small_distances.keep_up
        subtrees = restore_subtrees(search.resumed_frontier) or [root]
        self._tree, self._explorers = tree, [Explorer(tree, improver) for improver in self._improvers]
        if subtrees[0].decisions:
            tree.idle_runs = search.resumed_frontier.get("idle_runs", 0)
            self._explorers[0].expand(root)  # resumed subtrees start from the root's iterate
        self.frontier = Frontier(search.threads, subtrees)

    @property
    def subtrees_expanded(self) -> int:
        return sum(explorer.nodes for explorer in self._explorers)

    def explore_borrowed(self, borrowed: Frontier) -> None:
        """Search the subtrees that another worker puts in `borrowed`, or without a tree search locally."""
        self.begin()
        if self.frontier:
            # The lender has searched for small distances and for maps already, and goes on with both.
            self._tree.on_work, self._tree.idle_runs = lambda work: None, _IDLE_RUNS_OF_BORROWER
            self._explorers[0].expand(Subtree(self._search.bound, ()))  # They start from the root's iterate.
            self.frontier = borrowed
            self.explore(self._search.threads, math.inf)
        elif not self._search.should_stop:
            self.search_locally()

    def explore(self, threads: int, max_subtrees: float, max_work: float = math.inf) -> None:
        """Run the branch-and-bound, up to `max_subtrees` and `max_work` a thread, and save what is left open.

        Threads for which there is no memory run local search.
        """
        search, frontier = self._search, self.frontier
        if not frontier or search.should_stop:
            return
        search.open_subtrees = frontier
        tree_threads = max(1, _BYTES_FOR_THREADS // ((self.size + 1) * _BYTES_PER_THREAD))

        def work(thread: int) -> None:
            if thread < tree_threads:
                return self._explorers[thread].explore(frontier, thread, max_subtrees, max_work)
            while not search.should_stop and not frontier.is_empty():
                self._small_distances.keep_up(self._improvers[thread].from_best())

        search.in_parallel(work, threads)
        search.frontier = frontier.saved(search.gain_cutoff) | {"idle_runs": self._tree.idle_runs}
        search.stats |= {"nodes": self.subtrees_expanded, "steals": frontier.steals}

    def search_locally(self) -> None:
        """Run local search alone until the search stops."""
        problem, search = self._problem, self._search
        # Each thread may hold a table of all pairs of nodes.
        threads = min(search.threads, max(1, _BYTES_FOR_THREADS // problem.node_gain.nbytes))

        def work(thread: int) -> None:
            while not search.should_stop:
                self._small_distances.keep_up(self._improvers[thread].from_best())

        search.in_parallel(work, threads)


ALGORITHM = Algorithm(run, quick_start)

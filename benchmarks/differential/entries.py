"""Puts one problem through each entry of the library, and checks every answer."""

import math
import random
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import networkx as nx

import anyged
from benchmarks.differential.limits import LIMITS, lowered
from benchmarks.differential.problems import Graph, Problem, Rule, draw_problem
from benchmarks.differential.promises import Disagreement, Promise, require
from benchmarks.differential.truth import named_distance

# Far more than any of these searches needs, so that reaching it is a fault.
_TIME_LIMIT = 30
_NORMALIZATIONS = None, None, None, "total", "larger", "mean_nodes"


class Trial:
    """Holds one problem as the library takes it, with the promise for each of its pairs."""

    def __init__(self, problem: Problem, rng: random.Random) -> None:
        self.problem, self._rng = problem, rng
        self.query = problem.node_link(problem.query)
        self.targets = [problem.node_link(graph) for graph in problem.targets]
        self.promises = [Promise(problem, problem.query, graph) for graph in problem.targets]
        self._fields: dict[str, Any] = {
            "costs": problem.costs,
            "time_limit": _TIME_LIMIT,
            "threads": rng.choice([1, 2]),
        }
        # It has a generator of its own, so that known seeds keep their other draws.
        normalize = self._fields["normalize"] = random.Random(repr(problem.query)).choice(_NORMALIZATIONS)
        self._denominators = [problem.denominator(normalize, graph) for graph in problem.targets]

    def solve(self) -> None:
        for target, promise in zip(self.targets, self.promises, strict=True):
            result = anyged.solve(self.query, target, **self._fields, on_bound=_bounds_checker(promise))
            require(result.stop_reason != "time_limit", "the search did not end")
            promise.check_finished(result.distance, result.lower_bound, result.optimal)
            promise.check_path(result.node_map, result.distance)
            edits = math.fsum(edit["cost"] for edit in result.edit_path)
            require(abs(edits - result.distance) <= promise.slack, "the edits do not add up")
            _check_ids(promise, result, len(self.query["nodes"]), len(target["nodes"]))

    def solve_with_threshold(self) -> None:
        at = self._rng.randrange(len(self.targets))
        promise, threshold = self.promises[at], self._threshold(at)
        result = anyged.solve(self.query, self.targets[at], threshold=threshold, **self._fields)
        promise.check_bounds(result.distance, result.lower_bound, result.optimal)
        _check_decision(promise, self._as_cost(threshold, at), result.within_threshold)
        self._check_normalized(at, result.distance, result.normalized)

    def matrix(self) -> None:
        result = anyged.distance_matrix([self.query], self.targets, **self._fields)
        for at, promise in enumerate(self.promises):
            answer = result.distances[0, at], result.lower_bounds[0, at], result.optimal[0, at]
            promise.check_finished(*answer)
            self._check_normalized(
                at, answer[0], None if result.normalized is None else result.normalized[0, at]
            )
        at = self._rng.randrange(len(self.targets))
        pair = result.pair(0, at)
        self.promises[at].check_path(pair.node_map, pair.distance)
        self.promises[at].check_finished(pair.distance, pair.lower_bound, pair.optimal)

    def listed_pairs(self) -> None:
        pairs = [[0, at + 1] for at in range(len(self.targets))]
        threshold = self._rng.choice([None, self._threshold()])
        result = anyged.paired_distances(
            [self.query, *self.targets], None, pairs, threshold=threshold, **self._fields
        )
        for at, promise in enumerate(self.promises):
            answer = result.distances[at], result.lower_bounds[at], result.optimal[at]
            if threshold is None or result.within_threshold is None:
                promise.check_finished(*answer)
            else:
                promise.check_bounds(*answer)
                _check_decision(promise, self._as_cost(threshold, at), result.within_threshold[at])

    def threshold_search(self) -> None:
        self._search(self.targets, None, self._threshold())

    def nearest(self) -> None:
        self._search(self.targets, self._rng.choice([1, 2]), None)

    def collection(self) -> None:
        """Search a collection before and after an append, so that what it kept must be extended."""
        collection = anyged.Collection(self.targets[:1])
        try:
            self._search(collection, 1, None)
        except anyged.InputError as error:  # the first target alone may lack edges with the attribute
            require("has the attribute" in str(error), str(error))
        collection.add(self.targets[1:])
        self._search(collection, 2, self._rng.choice([None, self._threshold()]))

    def networkx(self) -> None:
        at = self._rng.randrange(len(self.targets))
        problem, promise = self.problem, self.promises[at]
        graphs = [nx.node_link_graph(graph, edges="edges") for graph in (self.query, self.targets[at])]
        costs = _networkx_costs("node", problem.nodes) | _networkx_costs("edge", problem.edges)
        distance = anyged.graph_edit_distance(*graphs, timeout=_TIME_LIMIT, **costs)
        require(distance is not None, "graph_edit_distance found no path")
        promise.check_finished(distance or 0.0, 0.0, None)
        if not (problem.query.padding or problem.targets[at].padding):
            paths, cost = anyged.optimal_edit_paths(*graphs, **costs)
            _check_optimal_paths(promise, problem.query, [nodes for nodes, _ in paths], cost or 0.0)

    def named(self) -> None:
        """Check the preset `named`, whose distance is the number of differences under the ids."""
        fields = self._fields | {"costs": "named", "normalize": None}
        matrix = anyged.distance_matrix([self.query], self.targets, **fields)
        for at, target in enumerate(self.problem.targets):
            truth = named_distance(self.problem, self.problem.query, target)
            result = anyged.solve(self.query, self.targets[at], **fields)
            answers = [(result.distance, result.optimal), (matrix.distances[0, at], matrix.optimal[0, at])]
            require(answers == [(truth, True)] * 2, f"{answers} for a distance of {truth}")

    def _threshold(self, at: int | None = None) -> float:
        """Return a threshold on, or just beside, the score of the target `at`, or of any."""
        at = self._rng.randrange(len(self.targets)) if at is None else at
        promise = self.promises[at]
        half_step = float(promise.granularity) / 2 if promise.is_exact else promise.truth / 1000
        cost = max(0.0, promise.truth + self._rng.choice([0, 0, -2, -1, 1]) * half_step)
        return float(Fraction(cost) / self._denominators[at])

    def _as_cost(self, score: float, at: int) -> float:
        """Return the distance at which the target `at` has this score."""
        return float(Fraction(score) * self._denominators[at])

    def _check_normalized(self, at: int, distance: float, normalized: float | None) -> None:
        if self._fields["normalize"]:
            is_right = normalized is not None and math.isclose(
                self._as_cost(normalized, at), distance, rel_tol=1e-14
            )
            require(is_right, f"a distance of {distance!r} is normalised to {normalized!r}")

    def _search(self, targets: Any, k: int | None, threshold: float | None) -> None:
        """Check that a neighbour search lists what it must, and nothing else."""
        promises = self.promises[: len(targets)]
        result = anyged.nearest_neighbors([self.query], targets, k=k, threshold=threshold, **self._fields)
        listed, undecided = result.neighbors[0], {each["index"] for each in result.undecided[0]}
        for found in listed:
            promise = promises[found["index"]]
            promise.check_finished(found["distance"], found["lower_bound"], found["optimal"])
            self._check_normalized(found["index"], found["distance"], found.get("normalized"))
            if threshold is not None:
                is_within = promise.is_within(self._as_cost(threshold, found["index"]))
                require(is_within is not False, "a target is too far")
        for index, promise in enumerate(promises):
            if index in undecided or any(found["index"] == index for found in listed):
                continue
            if k is not None and len(listed) == k:
                last = listed[-1]
                least = last["distance"] - promises[last["index"]].tolerance
                least *= self._denominators[index] / self._denominators[last["index"]]
                require(promise.truth + promise.tolerance >= least, f"target {index} is nearer than the last")
            else:
                require(
                    threshold is not None and not promise.is_within(self._as_cost(threshold, index)),
                    f"target {index} is missed",
                )
        is_clear = all(each.is_exact and each.rounding < each.granularity / 100 for each in promises)
        require(result.exact[0] or not is_clear, "the search is not exact")


ENTRIES: list[Callable[[Trial], None]] = [
    Trial.solve,
    Trial.solve_with_threshold,
    Trial.matrix,
    Trial.listed_pairs,
    Trial.threshold_search,
    Trial.nearest,
    Trial.collection,
    Trial.networkx,
    Trial.named,
]


def check_seed(seed: int) -> list[str]:
    """Put the problem of this seed through every entry, under two sets of limits. Return what went wrong."""
    rng = random.Random(seed)
    trial, faults = Trial(draw_problem(rng), rng), []
    for limits in ("unchanged", rng.choice(list(LIMITS))):
        with lowered(LIMITS.get(limits, {})):
            for entry in ENTRIES:
                try:
                    entry(trial)
                except Disagreement as fault:
                    faults.append(f"seed {seed}, {entry.__name__}, limits {limits}: {fault}")
    return faults


def _bounds_checker(promise: Promise) -> Callable[[anyged.Result], None]:
    return lambda result: promise.check_bounds(result.distance, result.lower_bound, result.optimal)


def _check_ids(promise: Promise, result: anyged.Result, rows: int, columns: int) -> None:
    """Check that every shared id is kept, if the map that keeps just those is optimal."""
    same_id = tuple(i if i < columns else None for i in range(rows))
    if promise.is_exact and promise.brute_force.cost_of(same_id) == promise.brute_force.distance:
        kept = sum(a == b for a, b in result.node_map)
        require(kept == min(rows, columns), "ids were changed for nothing")


def _check_decision(promise: Promise, threshold: float, answer: bool | None) -> None:
    truth = promise.is_within(threshold)
    message = f"{answer} for a threshold of {threshold!r} and a distance of {promise.truth!r}"
    if answer is None:
        is_clear = promise.is_exact and promise.rounding < promise.granularity / 100
        require(truth is None or (not is_clear and abs(promise.truth - threshold) <= promise.slack), message)
    else:
        require(truth in (None, answer), message)


def _networkx_costs(kind: str, rule: Rule) -> dict[str, Any]:
    """Return the rule as the cost functions of NetworkX."""

    def substitute(old: Any, new: Any) -> float:
        cost = rule.substitute[old["label"]][new["label"]]
        return math.inf if cost is None else float(cost)

    return {
        f"{kind}_subst_cost": substitute,
        f"{kind}_del_cost": lambda element: float(rule.delete[element["label"]]),
        f"{kind}_ins_cost": lambda element: float(rule.insert[element["label"]]),
    }


def _check_optimal_paths(promise: Promise, source: Graph, node_paths: list[Any], cost: float) -> None:
    """Check that the paths are the optimal maps: all of them, and no others."""
    listed = [tuple(dict(path)[i] for i in range(len(source.core))) for path in node_paths]
    require(len(set(listed)) == len(listed), "optimal_edit_paths lists a map twice")
    promise.check_finished(cost, 0.0, None)
    brute_force = promise.brute_force
    for image in brute_force.all_maps():
        excess = brute_force.cost_of(image) - brute_force.distance
        require(excess > 0 or image in listed, f"optimal_edit_paths misses {image}")
        require(excess <= promise.slack or image not in listed, f"optimal_edit_paths lists {image} wrongly")

"""States what docs/costs.md promises of an answer, and checks one pair's answer against it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from benchmarks.differential.problems import Graph, Problem
from benchmarks.differential.truth import BruteForce

# These are the manual's figures, written again so that a change to the solver's cannot hide a fault.
_ROUNDING = 2e-15
_TOLERANCE, _NEGLIGIBLE = 1e-6, 1e-9
_PROMISED_SHARE = Fraction(1, 10**5)
# A proof is demanded where the granularity is this many times the rounding of sums.
_CLEAR_OF_ROUNDING = 100
# Removals of nodes this many times above every other cost must not add to that rounding.
_HUGE = 10**6


class Disagreement(AssertionError):
    """Raised when an answer breaks a promise."""


def require(holds: bool, message: str) -> None:
    if not holds:
        raise Disagreement(message)


class Promise:
    """Holds a pair's true distance, and how close to it the library's answers must come."""

    def __init__(self, problem: Problem, source: Graph, target: Graph) -> None:
        self.brute_force = BruteForce(problem, source, target)
        self.truth = float(self.brute_force.distance)
        nodes, edges = problem.nodes, problem.edges
        node_count = sum(len(graph.core) + graph.padding for graph in (source, target))
        edge_count = len(source.edges) + len(target.edges)
        self._decimal_error = nodes.error * node_count + edges.error * edge_count
        # Two numbers this close are the same distance.
        self.rounding = _ROUNDING * self.truth + self._decimal_error

        costs = nodes.all_costs() + edges.all_costs()
        denominator = math.lcm(*(cost.denominator for cost in costs))
        self.granularity = Fraction(math.gcd(*(int(cost * denominator) for cost in costs)), denominator)
        max_edge_cost = max(edges.delete + edges.insert)
        max_node_cost = max(nodes.delete + nodes.insert)
        substitutions = [cost for row in nodes.substitute for cost in row]
        if None not in substitutions:
            other_cost = max(max_edge_cost, *filter(None, substitutions), Fraction(0))
            if other_cost and min(nodes.delete + nodes.insert) > _HUGE * other_cost:
                max_node_cost = 100 * other_cost
        full_cost = float(max_node_cost * node_count + max_edge_cost * edge_count)
        # Bounds may fall short by this much, for the rounding of sums.
        self.sum_error = _ROUNDING * full_cost * (node_count + edge_count + 5) + self._decimal_error

        has_edge_costs = any(_edge_removals(problem, source, target))
        scale = max_edge_cost if has_edge_costs else max(costs)
        is_promised = self.granularity >= _PROMISED_SHARE * scale and _has_exact_decimals(problem)
        self.is_exact = is_promised and self.granularity > _CLEAR_OF_ROUNDING * self.sum_error
        # An optimal path may cost this much more than the truth.
        self.tolerance = self.rounding + (0 if is_promised else _TOLERANCE * self.truth + _NEGLIGIBLE)
        # So may the path of a search that has ended, proved or not.
        self.slack = self.tolerance + (0 if self.is_exact else 8 * self.sum_error)

    def check_bounds(self, distance: float, lower_bound: float, optimal: bool) -> None:
        """Check what holds however a search ended."""
        answer = f"{distance!r} with the bound {lower_bound!r}, for a distance of {self.truth!r}"
        require(lower_bound <= self.truth + self.rounding, f"the lower bound is too high: {answer}")
        require(distance >= self.truth - self.rounding, f"the path is too cheap: {answer}")
        require(not optimal or distance <= self.truth + self.tolerance, f"a false optimum: {answer}")

    def check_finished(self, distance: float, lower_bound: float, optimal: bool | None) -> None:
        """Check the answer of a search that ran to its end. `optimal` is None if it does not say."""
        self.check_bounds(distance, lower_bound, bool(optimal))
        answer = f"{distance!r} with the bound {lower_bound!r}, for a distance of {self.truth!r}"
        require(distance <= self.truth + self.slack, f"the search ended with a poor path: {answer}")
        require(
            optimal is None or optimal or not self.is_exact, f"the search ended without a proof: {answer}"
        )

    def check_path(self, node_map: Sequence[Sequence[Any]], distance: float) -> None:
        """Check that the node map costs what the answer says."""
        partners = {a: b for a, b in node_map if a is not None}
        matched = [b for b in partners.values() if b is not None]
        require(len(set(matched)) == len(matched), "the node map is not one to one")
        cost = float(self.brute_force.cost_of(tuple(partners[i] for i in range(len(partners)))))
        allowed = _ROUNDING * distance + self._decimal_error + (0 if self.is_exact else self.sum_error)
        require(abs(cost - distance) <= allowed, f"the node map costs {cost!r}, not {distance!r}")

    def is_within(self, threshold: float) -> bool | None:
        """Return whether the distance is at most `threshold`, or None if rounding could decide that."""
        if self.truth == threshold and not self._decimal_error:
            return True
        if abs(self.truth - threshold) <= 2 * self.rounding:
            return None
        return self.truth < threshold


def _edge_removals(problem: Problem, source: Graph, target: Graph) -> list[Fraction]:
    deleted = [problem.edges.delete[label] for _, _, label in source.edges]
    return deleted + [problem.edges.insert[label] for _, _, label in target.edges]


def _has_exact_decimals(problem: Problem) -> bool:
    """Return whether differences of coordinates are within 10^-12 of a decimal, and so count as it."""
    rules = problem.nodes, problem.edges
    if not any(rule.error for rule in rules):
        return True
    costs = [cost for rule in rules for cost in rule.all_costs()]
    return max(rule.error for rule in rules) <= 1e-12 and all(10**6 % cost.denominator == 0 for cost in costs)

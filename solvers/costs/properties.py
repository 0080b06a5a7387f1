"""Tells what follows from a rule alone, without the graphs. Nothing is assumed of a user's function."""

from solvers.costs.spec import Rule


def is_symmetric(rule: Rule) -> bool:
    """Return whether every edit costs as much as its reverse."""
    if rule.insert != rule.delete or callable(rule.substitute):
        return False
    # A pair of labels that a table lists in one order costs the same in the other.
    return all(
        table.get(b, {}).get(a, cost) == cost
        for table in _tables(rule)
        for a, costs in table.items()
        for b, cost in costs.items()
    )


def is_reflexive(rule: Rule) -> bool:
    """Return whether keeping an element as it is costs nothing."""
    if callable(rule.substitute):
        return False
    return not any(costs.get(a) for table in _tables(rule) for a, costs in table.items())


def _tables(rule: Rule) -> list[dict[str, dict[str, float]]]:
    return [term.table for term in rule.terms if term.table]

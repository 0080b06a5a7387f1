"""Adds up many floats by Kahan's compensated summation, whose error does not grow with their number."""

from solvers.kernels.jit import inner


@inner(inline=True)
def add_compensated(total: float, compensation: float, value: float) -> tuple[float, float]:
    """Add `value` to a running sum, and return the new total and compensation. Both start at 0.

    The compensation is what rounding added to the total in the last step. The caller must not use `fastmath`,
    which may simplify it to 0.
    """
    term = value - compensation
    new_total = total + term
    return new_total, (new_total - total) - term

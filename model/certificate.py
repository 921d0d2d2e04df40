"""How far an allocation can be from the optimum."""

import math


def relative_gap(objective: float, bound: float, payment: float) -> float | None:
    """(bound - objective) / sum(rate * U'(rate)), which is the same in any units."""
    if bound <= objective:
        return None if is_refuted(objective, bound, payment) else 0.0
    if payment <= 0:  # All are sated, or nobody is served.
        return 0.0 if bound - objective <= 1e-12 * abs(objective) < math.inf else None
    gap = (bound - objective) / payment
    return gap if math.isfinite(gap) else None


def is_refuted(objective: float, bound: float, payment: float) -> bool:
    """Whether the bound is further below the objective than rounding could put it."""
    return objective - bound > 1e-6 * payment + 1e-9 * abs(objective)

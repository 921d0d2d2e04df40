"""How far an allocation can be from the optimum."""

import math


def relative_gap(objective: float, bound: float, payment: float) -> float | None:
    """(bound - objective) / sum(rate * U'(rate)), which is the same in any units."""
    if bound <= objective:
        return 0.0
    gap = (bound - objective) / payment if payment > 0 else math.inf
    return gap if math.isfinite(gap) else None

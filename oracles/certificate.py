"""From a solver's approximate answer to a feasible allocation and a true bound.

The dual terms are derived here a second time, on purpose: an oracle that borrowed the agents'
formulas would agree with the agents' mistakes.
"""

import math
import sys

import numpy as np

from ..model.arrays import Floats
from ..model.utilities.family import Utilities


def conjugate(
    utilities: Utilities, price: Floats, ceiling: Floats, floor: Floats | float = 0
) -> Floats:
    """max U(x) - price·x, over floor ≤ x ≤ ceiling."""
    weight, alpha = utilities.weight, utilities.alpha
    flat = np.where(weight >= price, np.inf, 0)
    wanted = np.where(alpha > 0, np.exp(np.log(weight / price) / alpha) - utilities.shift, flat)
    if utilities.has_own:
        wanted = np.where(utilities.references != "", utilities.demand(price), wanted)
    rate = np.clip(wanted, floor, ceiling)
    best = utilities.value(rate) - price * rate
    if not utilities.concave:  # On a convex piece, the best is at one end.
        best = np.fmax(best, utilities.value(floor + 0 * rate) - price * floor)
    return best


def water_filling_value(level: Floats, gain: Floats) -> Floats:
    """max level·ln(1 + g·P) - P, over P ≥ 0. The best P is max(0, level - 1/g).

    With z = g·P that is ((1 + z)·ln(1 + z) - z) / g. For a small z it cancels, and is below its
    series to the fourth power.
    """
    z = np.maximum(level * gain - 1, 0)
    value = np.where(z < 1e-3, z**2 * (1 / 2 - z / 6 + z**2 / 12), (1 + z) * np.log1p(z) - z)
    return np.where(z > 0, value / gain, 0)


def break_even_price(rate_price: Floats, power_price: float, best_gain: Floats) -> Floats:
    """A price of a nat that gives a bound at least as good, and that is safe from rounding.

    Up to μ/g a user draws no power, so a lower price only loosens the bound. Just above it, at a
    tiny gain, one unit in the last place would buy far more than the budget.
    """
    even = np.where(best_gain > 0, power_price / best_gain, 0)
    return np.where(rate_price < even * (1 + 1e-13), even * (1 - 1e-15), rate_price)


def upper_sum(*terms: Floats | float) -> float:
    """The sum, with an allowance for its rounding error so that it stays a bound."""
    flat = np.hstack(terms)
    if not np.isfinite(flat).all():
        return math.inf
    return float(flat.sum() + 4 * sys.float_info.epsilon * np.abs(flat).sum())

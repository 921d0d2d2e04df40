"""From a solver's approximate answer to a feasible allocation and a true bound.

The dual terms are derived here a second time, on purpose: an oracle that borrowed the agents'
formulas would agree with the agents' mistakes.
"""

import math
import sys

import numpy as np
from scipy.special import xlogy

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
    """max level·ln(1 + g·P) - P, over P ≥ 0. The best P is max(0, level - 1/g)."""
    return np.where(level * gain > 1, xlogy(level, level * gain) - level + 1 / gain, 0)


def upper_sum(*terms: Floats | float) -> float:
    """The sum, with an allowance for its rounding error so that it stays a bound."""
    flat = np.hstack(terms)
    if not np.isfinite(flat).all():
        return math.inf
    return float(flat.sum() + 4 * sys.float_info.epsilon * np.abs(flat).sum())

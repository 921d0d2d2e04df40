"""What a power module makes of a user's demand x, with its slope s = -dx / d ln λ, at the price λ.

    α = x / s
    w = λ·x^α

A video user's tangent gives its whole utility in the same way.
"""

from collections.abc import Iterable

import numpy as np

from ...common.limits import MAX_ALPHA
from ...model.utilities.family import Utilities
from ...protocol.messages import TINY
from ...protocol.pricing import Load


def implied_utilities(loads: Iterable[Load]) -> Utilities:
    """The utilities that would give these answers."""
    return Utilities.of(*np.reshape([_weight_alpha_shift(load) for load in loads], (-1, 3)).T)


def _weight_alpha_shift(load: Load) -> tuple[float, float, float]:
    if tangent := load.tangent:
        alpha = tangent.rate / (tangent.rate + (tangent.slope or 0) + TINY)
        return tangent.price * (tangent.rate * (1 - alpha)) ** alpha, alpha, -alpha * tangent.rate
    alpha = min(load.rate / max(load.slope, TINY), MAX_ALPHA)
    alpha = 1.0 if abs(alpha - 1) < 1e-9 else alpha  # Next to 1, values lose all their digits.
    with np.errstate(all="ignore"):
        return max(load.path_price, TINY) * np.float64(load.rate) ** alpha, alpha, 0.0

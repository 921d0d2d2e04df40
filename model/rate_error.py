"""How far rates are from what they should be, in the measure that agents and the audit share."""

import numpy as np

from .arrays import Floats
from .utilities.family import Utilities

_NEXT_TO_NOTHING = 2e-5
"""A rate below this part of its ceiling is compared with that instead, if its owner can do without.
A smaller one spends rounds on the digits of users who are as good as priced out."""
_ERROR_OVER_RESIDUAL = 10.0
"""So that the default limit on residuals, 1e-3, stands for 1% of a rate."""


@np.errstate(all="ignore")
def rate_error(utilities: Utilities, rate: Floats, right: Floats, ceiling: Floats) -> Floats:
    """|x - x*| / x*, or about 1 where x* is infinite or 0."""
    nothing = np.where(utilities.need_rate, 0, _NEXT_TO_NOTHING * ceiling)
    right = np.minimum(right, 1e300)
    return np.fmax(np.abs(rate - right) / (np.maximum(rate, right) + nothing), 0)


def as_residuals(error: Floats) -> Floats:
    return error / _ERROR_OVER_RESIDUAL


def as_residual(error: Floats) -> float:
    """The largest."""
    return float(np.max(as_residuals(error), initial=0))

"""Concave functions as linear segments, for a linear program. They are shortest around a guess."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_DISTANCES = np.geomspace(1e-6, 20, 32)
"""Of the breakpoints on each side of the guess, as log ratios. More of them fit the function more
closely, and make the program larger."""
_FACTORS = np.concatenate([[0], np.exp(-_DISTANCES[::-1]), np.exp(_DISTANCES)])

SEGMENTS = len(_FACTORS) - 1


@dataclass(frozen=True)
class PiecewiseLinear:
    """f(x) = max Σ_j slope_j·x_j over 0 ≤ x_j ≤ width_j with Σ_j x_j = x.

    The arrays are segments by functions.
    """

    slope: Floats
    width: Floats


def breakpoints_around(guess: Floats) -> Floats:
    return _FACTORS[:, None] * guess

"""Roots of many falling functions at once, by Newton's method inside a bracket.

    t ← t - f(t) / f'(t)        while these steps shrink
    t ← t ± reach               otherwise, and the reach doubles
    t ← the bracket's middle    if either would leave the bracket

So it cannot stall, even where f is flat or jumps. SciPy's bracketing solvers use no derivative and
no start, and these searches are nested three deep.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats

_FIRST_REACH = 3.0
"""The longest first step. A longer one finds a far root sooner, and overshoots a near one more."""
_MOST_STEPS = 150
"""Enough to cross the logarithms of all floating-point numbers, and then halve down to rounding."""


def newton_in_bracket(
    function: Callable[[Floats], tuple[Floats, Floats]],
    start: Floats,
    least: Floats | float,
    most: Floats | float,
    tolerance: float,
    jumps: Floats | None = None,
) -> Floats:
    """`function` gives f and f'. It ends when f or the bracket is within the tolerance of 0.

    A root beyond `least` or `most` gives that end. `jumps` has a row for each function, of
    points where it may jump past 0, which halving would take 30 steps to find.
    """
    point = np.fmin(np.fmax(start, least), most)
    low, high, reach = point - np.inf, point + np.inf, np.full(point.shape, _FIRST_REACH)
    last = before_last = high
    for _ in range(_MOST_STEPS):
        value, slope = function(point)
        rising, newton = value > 0, np.abs(value / slope)
        low, high = np.where(rising, point, low), np.where(rising, high, point)
        room = np.where(rising, most - point, point - least)
        unsolved = np.minimum(np.minimum(np.abs(value), room), high - low) > tolerance
        if not unsolved.any():
            return point + np.copysign(
                np.where(newton < np.minimum(room, tolerance), newton, 0), value
            )
        trusted = newton < np.minimum(reach, before_last / 2)
        step = np.minimum(np.where(trusted, newton, reach), room)
        step = np.where(step < high - low, step, (high - low) / 2)
        reach, before_last, last = np.where(trusted, reach, 2 * reach), last, step
        if jumps is not None:
            step = _shortened(step, (jumps - point[:, None]) * np.sign(value)[:, None], tolerance)
        point = np.where(unsolved, point + np.copysign(step, value), point)
    return point


def _shortened(step: Floats, ahead: Floats, tolerance: float) -> Floats:
    """To just before the last jump that it would pass, or from there to just after it."""
    jump = np.where(ahead < step[:, None], ahead, 0).max(axis=1)
    side = np.where(jump > 0.6 * tolerance, -0.4, 0.4)
    return np.where(jump > 0, jump + side * tolerance, step)

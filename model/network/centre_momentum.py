"""Nesterov's momentum for the centre x̄ of a proximal term, damped while the centre circles.

Between two flows that pay nearly the same, rate moves at a steady and tiny pace. Momentum makes
that pace grow. With x the demand that the proximal term gave:

    d = ln(x / x̄)
    k ← k + 1, or 0 if d changed sign       a swing is a run of steps of one sign
    ν ← 2·ν after a long swing that went nearly as far as the last, or else ν / 1.2, within limits
    v ← η·d + k / (k + ν)·v
    x̄ ← x̄·exp(v)
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats

_STEP = 0.04
"""η. A larger one is faster, until the centre outruns the prices and the two circle."""
_LEAST_DAMPING, _MOST_DAMPING = 3.0, 60.0
"""The limits of the damping: how many steps the momentum takes to reach a half."""
_DAMP, _RELEASE = 2.0, 1.2
"""Factors further from 1 end a circle sooner, and take a passing swing for one more often."""
_LONG_SWING, _CIRCLING = 6, 0.7
"""A swing of this many steps circles if it goes this part of the last one's way. With less of
either, noise and converging swings are damped too."""
_MOST_MOMENTUM = 1.0
"""A larger limit prices a flow out sooner, and overshoots by more."""


@dataclass(frozen=True)
class CentreMomentum:
    velocity: Floats
    """v."""
    direction: Floats
    streak: Floats
    damping: Floats
    swing: Floats
    last_swing: Floats

    @classmethod
    def at_rest(cls, size: int) -> Self:
        zero = np.zeros(size)
        return cls(zero, zero, zero, zero + _LEAST_DAMPING, zero, zero + np.inf)

    def after(self, distance: Floats) -> Self:
        """One step on, where d is the `distance`."""
        onward = distance * self.direction > 0
        streak = np.where(onward, self.streak + 1, 0)
        swung = ~onward & (self.streak >= _LONG_SWING)
        factor = np.where(self.swing > _CIRCLING * self.last_swing, _DAMP, 1 / _RELEASE)
        damping = np.clip(self.damping * factor**swung, _LEAST_DAMPING, _MOST_DAMPING)
        carried = np.clip(self.velocity, -_MOST_MOMENTUM, _MOST_MOMENTUM)
        velocity = _STEP * distance + streak / (streak + damping) * carried
        return replace(
            self,
            velocity=velocity,
            direction=np.sign(distance),
            streak=streak,
            damping=damping,
            swing=onward * self.swing + np.abs(velocity),
            last_swing=np.where(swung, self.swing, self.last_swing),
        )

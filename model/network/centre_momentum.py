"""Nesterov's momentum for the centre x̄ of a proximal term, damped while the centre circles.

Between two flows that pay nearly the same, rate moves at a steady and tiny pace. Momentum makes
that pace grow. With x the demand that the proximal term gave:

    d = ln(x / x̄)
    k ← k + 1, or 0 if d changed sign       a swing is a run of steps of one sign
    D ← 2·D after a long swing that went half as far as the last, and D / 1.05 after another
    v ← η·d / √D + k / (k + 3·D)·v          with the damping D from 1 to 20
    x̄ ← x̄·exp(v)
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats

_STEP = 0.04
"""η. A larger one is faster, until the centre outruns the prices and the two circle."""
_STEPS_TO_HALF = 3
"""How long the momentum takes to reach a half. Sooner is faster, and circles more often."""
_MOST_DAMPING = 20.0
"""More ends circles that are hardly damped by themselves, and slows what follows them."""
_DAMP, _RELEASE = 2.0, 1.05
"""A faster release regains speed sooner, and lets the same circle start again."""
_LONG_SWING, _CIRCLING = 8, 0.5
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
        return cls(zero, zero, zero, zero + 1, zero, zero + np.inf)

    def after(self, distance: Floats) -> Self:
        """One step on, where d is the `distance`."""
        onward = distance * self.direction > 0
        streak = np.where(onward, self.streak + 1, 0)
        swung = ~onward & (self.streak >= _LONG_SWING)
        factor = np.where(self.swing > _CIRCLING * self.last_swing, _DAMP, 1 / _RELEASE)
        damping = np.clip(self.damping * factor**swung, 1, _MOST_DAMPING)
        carried = np.clip(self.velocity, -_MOST_MOMENTUM, _MOST_MOMENTUM)
        momentum = streak / (streak + _STEPS_TO_HALF * damping)
        velocity = _STEP * distance / np.sqrt(damping) + momentum * carried
        return replace(
            self,
            velocity=velocity,
            direction=np.sign(distance),
            streak=streak,
            damping=damping,
            swing=onward * self.swing + np.abs(velocity),
            last_swing=np.where(swung, self.swing, self.last_swing),
        )

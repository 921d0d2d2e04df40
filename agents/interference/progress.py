"""Whether a link's async steps still gain: its residual must fall tenfold in every 30 of them."""

import math
from dataclasses import dataclass

_STEPS, _SHRINK = 30, 0.1
"""Asking less of the steps keeps more networks free of a barrier, and prolongs the tight ones."""
_AT_REST = 1e-11
"""A residual below this is mostly rounding, which no method shrinks."""


@dataclass
class Progress:
    stalled: bool = False
    steps: int = 0
    largest: float = 0.0
    largest_before: float = math.inf

    def record(self, residual: float) -> None:
        self.steps, self.largest = self.steps + 1, max(self.largest, residual)
        if self.steps % _STEPS == 0:
            self.stalled |= self.largest > max(_SHRINK * self.largest_before, _AT_REST)
            self.largest, self.largest_before = 0.0, self.largest

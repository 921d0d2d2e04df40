"""Ranges of rates, over which a sigmoid is replaced by its least concave cover."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..model.arrays import Floats
from ..model.utilities.family import Utilities


@dataclass(frozen=True)
class Ranges:
    """For each flow: all rates, all from the inflection up, or some below the inflection."""

    low: Floats
    high: Floats

    @classmethod
    def open(cls, flows: int) -> Self:
        return cls(np.zeros(flows), np.full(flows, np.inf))

    @np.errstate(all="ignore")
    def chords(self, utilities: Utilities) -> tuple[Floats, Floats]:
        """The rate up to which the cover is a straight line, and that line's slope."""
        low, high, endless = self.low, self.high, np.isinf(self.high)
        knee = np.where(endless, np.where(low > 0, low, utilities.tangent_rate), high)
        chord = (utilities.value(high) - utilities.value(low)) / (high - low)
        return knee, np.where(endless, utilities.marginal(knee), chord)

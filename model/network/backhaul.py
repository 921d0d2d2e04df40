"""The proximal term by which a cell whose demand would jump shows the links a smooth one.

The cell plans its load y as if the links' price p rose with that load, and then moves the proximal
centre ȳ towards the load that it chose:

    p(y) = p·((y + ε) / (ȳ + ε))^β
    ȳ + ε ← (ȳ + ε)·((y + ε) / (ȳ + ε))^θ

At a fixed point y = ȳ and p(y) = p, so the term does not bias the optimum.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats
from .piecewise_linear import PiecewiseLinear, breakpoints_around

PROXIMAL_WEIGHT = 0.3
"""A larger β makes the load smoother in the price, and slower to reach the optimum."""
_CENTRE_STEP = 0.2
"""A larger θ is faster, until the centre outruns the links' prices and the two oscillate."""
_OFFSET = 0.05
"""ε over the fair load. A larger one lets a cell that was priced out return sooner, but damps
small loads less."""


@dataclass(frozen=True)
class Backhaul:
    price: Floats
    centre: Floats
    fair_load: Floats

    @property
    def offset(self) -> Floats:
        """ε."""
        return _OFFSET * self.fair_load

    def price_at(self, load: Floats) -> Floats:
        """p(y)."""
        return self.price * self.ratio(load) ** PROXIMAL_WEIGHT

    def load_at(self, price: Floats) -> Floats:
        """The inverse of `price_at`."""
        ratio = (price / self.price) ** (1 / PROXIMAL_WEIGHT)
        return (self.centre + self.offset) * ratio - self.offset

    def after(self, load: Floats) -> Self:
        """With the centre moved towards `load`."""
        return self.scaled(self.ratio(load) ** _CENTRE_STEP)

    def scaled(self, factor: Floats) -> Self:
        """With ȳ + ε multiplied by `factor`."""
        return replace(
            self, centre=np.maximum((self.centre + self.offset) * factor - self.offset, 0)
        )

    @np.errstate(all="ignore")
    def piecewise_linear(self, most: Floats) -> PiecewiseLinear:
        """Minus the cost of a load, which is the integral of p(y), on each link up to `most`."""
        edges = np.clip(breakpoints_around(self.centre + self.offset) - self.offset, 0, most)
        return PiecewiseLinear(-self.price_at((edges[1:] + edges[:-1]) / 2), np.diff(edges, axis=0))

    def ratio(self, load: Floats) -> Floats:
        """(y + ε) / (ȳ + ε)."""
        return (load + self.offset) / (self.centre + self.offset)

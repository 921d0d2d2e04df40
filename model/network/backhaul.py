"""How a cell whose demand would jump presents a smooth one to the links."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats
from .piecewise_linear import Stairs, edges_around

BEND = 0.3
_PACE = 0.2
_CUSHION = 0.05


@dataclass(frozen=True)
class Backhaul:
    """Tolls that rise with the cell's own load, from the links' prices at its habitual load.

    That is a proximal step. The habit follows the load, and once they agree it distorts nothing.
    """

    price: Floats
    habit: Floats
    fair_load: Floats

    def toll(self, load: Floats) -> Floats:
        return self.price * ((load + self.cushion) / (self.habit + self.cushion)) ** BEND

    def load(self, toll: Floats) -> Floats:
        """The inverse of `toll`."""
        return (self.habit + self.cushion) * (toll / self.price) ** (1 / BEND) - self.cushion

    def after(self, load: Floats) -> Self:
        pull = ((load + self.cushion) / (self.habit + self.cushion)) ** _PACE
        return replace(self, habit=np.maximum((self.habit + self.cushion) * pull - self.cushion, 0))

    @np.errstate(all="ignore")
    def stairs(self, most: Floats) -> Stairs:
        """The tolls as steps of capacity to buy, on each link up to `most`."""
        cushion = self.cushion
        edges = np.clip(edges_around(self.habit + cushion) - cushion, 0, most)
        return Stairs(-self.toll((edges[1:] + edges[:-1]) / 2), np.diff(edges, axis=0))

    @property
    def cushion(self) -> Floats:
        """It lets a cell that was priced out return at once."""
        return _CUSHION * self.fair_load

"""How much rate a source asks for at a price."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...model.arrays import Floats
from ...model.utilities.family import Utilities
from ...model.utilities.own import falling_root
from ..core.demand_limits import within_reach

LEAST_CURVATURE = 0.2
"""A flatter utility is bent to this much around the rate that it is used to."""

_PACE = 0.1
"""How much of the way that rate moves towards each new demand: more slowly than prices do."""


@dataclass(frozen=True)
class Appetite:
    """A demand curve that has no jumps.

    A linear utility wants all or nothing. So it answers with a proximal step from its habit,
    and the habit follows the answers. Once they agree, the step distorts nothing.
    """

    utilities: Utilities
    habit: Floats

    def elasticity(self, rate: Floats) -> Floats:
        return 1 / np.maximum(self.utilities.alpha_at(rate) + self._bend, LEAST_CURVATURE)

    @np.errstate(all="ignore")
    def worth(self, rate: Floats) -> Floats:
        """The price at which this rate is demanded."""
        return self.utilities.marginal(rate) * (self.habit / rate) ** self._bend

    @np.errstate(all="ignore")
    def demand(self, price: Floats, ceiling: Floats) -> Floats:
        if self.utilities.has_own:
            return within_reach(falling_root(lambda rate: self.worth(rate) - price, price), ceiling)
        base = self.utilities.weight * self.habit**self._bend / price
        return within_reach(base ** self.elasticity(self.habit), ceiling)

    @np.errstate(all="ignore")
    def after(self, rate: Floats, price: Floats, fair_share: Floats) -> Self:
        habit = self.habit * (rate / self.habit) ** _PACE
        # A flow that was priced out returns as soon as it is worth its price again.
        bargain = np.log(self.utilities.marginal(fair_share) / price)
        return replace(self, habit=np.fmax(habit, fair_share * np.clip(0.1 * bargain, 1e-12, 0.01)))

    @cached_property
    def _bend(self) -> Floats:
        return np.maximum(LEAST_CURVATURE - self.utilities.alpha_at(self.habit), 0)

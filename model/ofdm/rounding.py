"""From a cell's cleared market to what its users get."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats
from ..channels.radio import Radio, Supply
from ..utilities.family import Utilities
from .assignment import Assigner, Assignment

_SLICES_A_USER = 32
_SLIVER = 1e-3


@dataclass(frozen=True)
class Grants:
    rate: Floats
    share: Floats
    power: Floats
    forgone: float = 0.0
    """How far the utility is below the market's, which shares subcarriers and admits in part."""
    assignment: Assignment | None = None

    @classmethod
    def whole(cls, radio: Radio, power: Floats) -> Self:
        """Each subcarrier is its one user's, who has power on it."""
        share = (power > 0).astype(float)
        return cls(radio.rate(share, power), share, power)


@dataclass(frozen=True)
class Rounding:
    radio: Radio
    utilities: Utilities
    sharing: bool
    supply: Supply
    demand: Floats

    @property
    def claim(self) -> Floats:
        """The rates that the cell asks its route to carry."""
        return np.minimum(self.demand, self.radio.rate(*self.radio.within_budget(self.supply)))

    @np.errstate(all="ignore")
    def grants(
        self, room: float, accuracy: float | None, start: Assignment | None = None
    ) -> Grants:
        """`room` is how many times its claim the route carries.

        With an `accuracy`, on the gap's scale, search until no more than that is forgone. `start`
        is the outcome of such a search for a claim much like this one.
        """
        radio, utilities = self.radio, self.utilities
        share, power = radio.within_budget(self.supply)
        rate = np.fmin(radio.rate(share, power), self.claim * room)
        if self.sharing and utilities.concave:
            return Grants(rate, share, power)
        ideal = utilities.envelope(rate).sum()
        worth = np.nan_to_num(utilities.marginal(np.maximum(rate, utilities.tangent_rate)))
        money = float(rate @ worth)
        enough = ideal - (accuracy or 0) * money
        options = []
        if self.sharing:
            kept = rate > _SLIVER * utilities.inflection
            options.append(Grants(rate * kept, share * kept[:, None], power * kept[:, None]))
        if not options or utilities.value(options[0].rate).sum() < enough:
            options.append(self._assigned(room, enough, accuracy and accuracy * money, start))
        best = max(options, key=lambda grants: utilities.value(grants.rate).sum())
        return replace(best, forgone=ideal - utilities.value(best.rate).sum())

    def _assigned(
        self, room: float, enough: float, trifle: float | None, start: Assignment | None
    ) -> Grants:
        """Shared subcarriers are cut into slices, each of which then has one owner."""
        radio, supply = self.radio, self.supply
        users, subcarriers = radio.snr.shape
        slices = -(-_SLICES_A_USER * users // subcarriers) if self.sharing else 1
        sliced = Radio(slices * radio.snr.repeat(slices, 1), radio.bandwidth / slices, radio.power)
        assigner = Assigner(sliced, self.utilities, max(room * self.claim.sum(), 1e-200))
        if start is not None:
            assignment = assigner.refill(start)
        else:
            parts = (supply.share, supply.full_rate / slices, supply.full_power / slices)
            assignment = assigner.round(Supply(*(x.repeat(slices, 1) for x in parts)), self.demand)
            if trifle is not None:
                assignment = assigner.improve(assignment, enough, trifle / 10)
        share, power = (x.reshape(users, -1, slices).sum(axis=2) for x in assignment.matrices())
        return Grants(assignment.rate, share / slices, power, assignment=assignment)

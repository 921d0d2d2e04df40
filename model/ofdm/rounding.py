"""From the solution of a cell's convex relaxation to what its users are granted.

The relaxation shares subcarriers and replaces each sigmoid by its concave envelope. Where that is
the true problem, its solution stands. Otherwise assignment.py makes the choices whole by local
search, and shortlist.py enumerates to improve on that.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Floats
from ..channels.radio import Radio, Supply
from ..utilities.family import Utilities
from .assignment import Assignment, LocalSearch
from .enumeration import Enumeration
from .shortlist import best_shortlisted

_SLICES_A_USER = 32
"""Into which shared subcarriers are cut. More slices give finer shares, and a slower search."""
NEGLIGIBLE_RATE = 1e-3
"""The part of its inflection rate below which a video user counts as blocked. A larger one clears
away more of what the smoothing leaves, and may drop a rate that had some utility."""


@dataclass(frozen=True)
class Grants:
    rate: Floats
    share: Floats
    power: Floats
    forgone: float = 0.0
    """How far the utility is below the relaxation's."""
    assignment: Assignment | None = None

    @classmethod
    def equal(cls, radio: Radio, most_rate: float, *, sharing: bool) -> Self:
        """Equal power on all subcarriers, which users share equally or own in turn."""
        users, subcarriers = radio.snr.shape
        in_turn = np.arange(subcarriers) % users == np.arange(users)[:, None]
        share = np.full_like(radio.snr, 1 / users) if sharing else 1.0 * in_turn
        rate = radio.rate(share, power := share * radio.power / subcarriers)
        return cls(rate * np.fmin(most_rate / rate.sum(), 1), share, power)

    @classmethod
    def whole(cls, radio: Radio, power: Floats) -> Self:
        """Each subcarrier is its one user's, who has power on it."""
        share = (power > 0).astype(float)
        return cls(radio.rate(share, power), share, power)


NO_GRANTS = Grants(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)))


@dataclass(frozen=True)
class Rounding:
    radio: Radio
    utilities: Utilities
    sharing: bool
    supply: Supply
    demand: Floats

    @property
    def requested(self) -> Floats:
        """The rates that the cell asks its route to carry."""
        return np.minimum(self.demand, self.radio.rate(*self.radio.within_budget(self.supply)))

    @np.errstate(all="ignore")
    def grants(
        self, headroom: float, accuracy: float | None, start: Assignment | None = None
    ) -> Grants:
        """`headroom` is how many times the requested rate the route carries.

        With an `accuracy`, on the gap's scale, search until no more than that is forgone. `start`
        is the outcome of such a search for a request much like this one.
        """
        radio, utilities = self.radio, self.utilities
        share, power = radio.within_budget(self.supply)
        rate = np.fmin(radio.rate(share, power), self.requested * headroom)
        if self.sharing and utilities.concave:
            return Grants(rate, share, power)
        ideal = utilities.envelope(rate).sum()
        marginal = np.nan_to_num(utilities.marginal(np.maximum(rate, utilities.tangent_rate)))
        payment = float(rate @ marginal)
        target = ideal - (accuracy or 0) * payment
        options = []
        if self.sharing:
            kept = rate > NEGLIGIBLE_RATE * utilities.inflection
            options.append(Grants(rate * kept, share * kept[:, None], power * kept[:, None]))
        if not options or utilities.value(options[0].rate).sum() < target:
            options.append(self._assigned(headroom, target, accuracy and accuracy * payment, start))
        best = max(options, key=lambda grants: utilities.value(grants.rate).sum())
        return replace(best, forgone=ideal - utilities.value(best.rate).sum())

    def _assigned(
        self, headroom: float, target: float, least_gain: float | None, start: Assignment | None
    ) -> Grants:
        """Shared subcarriers are cut into slices, each of which then has one owner."""
        radio, supply = self.radio, self.supply
        users, subcarriers = radio.snr.shape
        slices = -(-_SLICES_A_USER * users // subcarriers) if self.sharing else 1
        sliced = Radio(slices * radio.snr.repeat(slices, 1), radio.bandwidth / slices, radio.power)
        limit = max(headroom * self.requested.sum(), 1e-200) if headroom < np.inf else np.inf
        search = LocalSearch(sliced, self.utilities, limit)
        if start is not None:
            assignment = search.evaluate(start)
        else:
            parts = (supply.share, supply.full_rate / slices, supply.full_power / slices)
            supply = Supply(*(x.repeat(slices, 1) for x in parts))
            assignment = search.round(supply, self.demand)
            if least_gain is not None:
                assignment = search.improve(assignment, target, least_gain / 10)
                if assignment.value < target:
                    enumeration = Enumeration(sliced, self.utilities, limit)
                    assignment = search.evaluate(best_shortlisted(enumeration, supply, assignment))
        share, power = (x.reshape(users, -1, slices).sum(axis=2) for x in assignment.matrices())
        return Grants(assignment.rate, share / slices, power, assignment=assignment)

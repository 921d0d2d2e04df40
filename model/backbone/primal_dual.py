"""A primal-dual hybrid gradient method whose steps follow its own movement.

Each route j has a scale u_j, and each link l a scale v_l. With the loads y:

    x ← the proximal step of splitting.py           with τ_j = u_j / Σ_{l on j} v_l
    p ← max(0, p + σ·(y - y_last + b·(y - c)))      with σ_l = v_l / Σ_{j ∋ l} u_j

At b = 1 this is Chambolle and Pock's iteration, and any positive scales meet its condition on the
steps. Its error bound is least when each scale is its variable's distance from the optimum. The
variable's speed stands in for that. After k steps, with the window n = 1 + k/10:

    d ← d + (Δx - d) / n                            the mean velocity, in which a swing cancels
    u ← u + (|d| + s - u) / (n + 1)                 and the same for v, from Δp

s is a part of the neighbours' scales. So a source that rests at its demand stops holding back its
links' prices, and one that drifts to a slightly cheaper route speeds up. Nothing has a unit. The
method's proof is for fixed scales, so what vouches for a result is its certificate.

Where loads may lag a steps behind the prices, σ is divided by 1 + a, and b by 1 + 2·a.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Flags, Floats
from ..routes import Routes
from .multipath import MultipathSources
from .splitting import proximal_split

_GAIN = 1.3
"""b. More fills the links sooner. With fixed scales, the iteration is stable up to 2."""
_STEPS_A_WINDOW, _LONGEST_WINDOW = 10, 500
"""With more steps, or a lower limit, the scales adapt sooner, and can feed a slow swing."""
_FROM_ROUTES, _FROM_LINKS = 0.1, 0.05
"""The parts in s: of the mean speed of a source's routes, and of the mean v a hop of a link's. More
wakes an unused route or an idle link sooner, and shortens the steps of those that are in play."""
_MOST_GROWTH = 2.0
"""Of a scale in one step. More follows a change sooner, and lets a price outrun the rates."""
_FIRST_SCALE, _RENEWED_SCALE, _LEAST_SCALE = 0.1, 0.003, 1e-9
"""As parts of the rates and prices: at the start, at least after a change, and at least ever.
Larger ones expect the optimum further off, and take longer to give way to the speeds."""
_OPENING_EXPONENT = 2
"""A link that equal shares fill to the part f opens at f² of its bids. A higher exponent is nearer
to the price of 0 of a link that stays idle, and further from that of one that fills up."""
_LAG_WEIGHT = 2
"""More damps the swings that a lag causes, and fills the links more slowly."""


class Loads(NamedTuple):
    """What sources tell each link: sums over their routes that cross it."""

    rate: Floats
    scale: Floats
    """Σ u."""
    price_scale: Floats
    """Σ u·s, where s is what the route would add to the link's v."""


class Scales(NamedTuple):
    size: Floats
    velocity: Floats | float = 0.0
    steps: Floats | int = 0

    def after(self, move: Floats) -> Self:
        """With the velocity brought up to date."""
        return self._replace(velocity=self.velocity + (move - self.velocity) / self._window)

    def following(self, speed: Floats, least: Floats) -> Self:
        size = self.size + (speed + least - self.size) / (self._window + 1)
        size = np.minimum(size, np.maximum(_MOST_GROWTH * self.size, least))
        return self._replace(size=size, steps=self.steps + 1)

    @property
    def _window(self) -> Floats:
        return np.minimum(1 + self.steps / _STEPS_A_WINDOW, _LONGEST_WINDOW)


@dataclass(frozen=True)
class Rates:
    """The sources' side of the iteration."""

    sources: MultipathSources
    routes: Routes
    share: Floats
    """Each source's rate if all links were split equally between the routes."""
    rate: Floats
    scales: Scales

    @classmethod
    def opening(cls, sources: MultipathSources, routes: Routes, link_share: Floats) -> Self:
        """Equal shares, within the bounds."""
        rate = routes.path_min(link_share)
        share = sources.sets.total(rate)
        rate *= (np.clip(share, sources.min_rate, sources.max_rate) / share)[sources.sets.source]
        return cls(sources, routes, share, rate, Scales(0 * rate)).reopened()

    def reopened(self) -> Self:
        return self._at_least(_FIRST_SCALE)

    def renewed(self, sources: MultipathSources) -> Self:
        """For new conditions, such as these sources' demands."""
        return replace(self, sources=sources)._at_least(_RENEWED_SCALE)

    def mixed(self, later: Self, moved: Flags) -> Self:
        """With only some sources moved on."""
        moved = moved[self.sources.sets.source]
        scales = (np.where(moved, *pair) for pair in zip(later.scales, self.scales, strict=True))
        return replace(self, rate=np.where(moved, later.rate, self.rate), scales=Scales(*scales))

    def bids(self) -> tuple[Floats, Loads]:
        """The answer to an opening: what these rates are worth to each link, and their loads."""
        per_hop = self._marginal() / self.routes.hops
        loads = self._loads(self.rate, _FIRST_SCALE**2 * per_hop)
        return self.routes.link_sum(self.rate * per_hop), loads

    @np.errstate(all="ignore")
    def step(
        self, path_price: Floats, path_scale: Floats, least: Floats, most: Floats
    ) -> tuple[Self, Loads]:
        """The second argument is Σ v on each route, and the others bound each source's rate."""
        marginal = self._marginal()
        # Links that nobody has crossed yet have no scale.
        path_scale = np.where(path_scale > 0, path_scale, _FIRST_SCALE * marginal)
        sets, step = self.sources.sets, self.scales.size / path_scale
        rate = proximal_split(self.sources, least, most, self.rate, step, path_price)
        shared = (_FROM_LINKS * path_scale + _LEAST_SCALE * marginal) / self.routes.hops
        scales = self.scales.after(rate - self.rate)
        speed = np.abs(scales.velocity)
        speed += _FROM_ROUTES * (sets.total(speed) / sets.counts)[sets.source]
        scales = scales.following(speed, _LEAST_SCALE * self._typical_rate())
        return replace(self, rate=rate, scales=scales), self._loads(rate, shared)

    def _loads(self, rate: Floats, shared: Floats) -> Loads:
        size = self.scales.size
        return Loads(*map(self.routes.link_sum, (rate, size, size * shared)))

    def _at_least(self, part: float) -> Self:
        return replace(
            self, scales=Scales(np.maximum(self.scales.size, part * self._typical_rate()))
        )

    def _typical_rate(self) -> Floats:
        """Above 0 even for a route that is not in use, and for a source that is priced out."""
        sources, sets = self.sources, self.sources.sets
        fair = np.minimum(self.share, sources.max_rate) * ~sources.utilities.need_rate
        mean = (sets.total(self.rate) + fair + 1e-30 * self.share) / sets.counts
        return self.rate + _FROM_ROUTES * mean[sets.source]

    def _marginal(self) -> Floats:
        """For each route. At a rate below the fair share, it could dwarf every price."""
        sets = self.sources.sets
        marginal = self.sources.utilities.marginal(np.maximum(sets.total(self.rate), self.share))
        return np.maximum(marginal, 1e-250)[sets.source]


@dataclass(frozen=True)
class Prices:
    """The links' side."""

    price: Floats
    scales: Scales
    load: Floats

    @classmethod
    def opening(cls, bids: Floats, loads: Loads, capacity: Floats) -> Self:
        fullness = np.minimum(loads.rate / capacity, 1)
        return cls.at(_ratio(bids, loads.rate) * fullness**_OPENING_EXPONENT, loads)

    @classmethod
    def at(cls, price: Floats, loads: Loads) -> Self:
        size = _FIRST_SCALE * price + _ratio(loads.price_scale, loads.scale)
        return cls(price, Scales(size), loads.rate)

    def renewed(self) -> Self:
        return replace(
            self, scales=Scales(np.maximum(self.scales.size, _RENEWED_SCALE * self.price))
        )

    @np.errstate(all="ignore")
    def step(self, loads: Loads, capacity: Floats, lag: float = 0.0) -> Self:
        """A link that nobody crosses is free."""
        excess = loads.rate - self.load + _GAIN / (1 + _LAG_WEIGHT * lag) * (loads.rate - capacity)
        price = self.price + self.scales.size * (excess / loads.scale) / (1 + lag)
        price = np.where(loads.scale > 0, np.clip(price, 0, 1e280), 0)
        scales = self.scales.after(price - self.price)
        scales = scales.following(np.abs(scales.velocity), _ratio(loads.price_scale, loads.scale))
        return type(self)(price, scales, loads.rate)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)

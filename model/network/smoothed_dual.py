"""The dual of a network of links and radios, smoothed so that Newton's method can minimise it.

Over the links' prices p, the users' rate prices λ and the cells' power prices μ, it is

    D = Σ_f max_x (U_f(x) - q_f·x) + Σ_l p_l·c_l + Σ_cells (μ·P_max + Σ_n max_k Φ_kn)

q_f is the sum of p on the flow's path, plus λ for a radio user, and Φ is in channels/radio.py. So
λ acts as the price of one more link, whose capacity is the rate that the radio makes for the user.
The vector z of all prices has the links, then the users cell by cell, and then the cells.

D is smoothed in three ways, each with a total weight of τ times what all flows pay:

    max_k Φ_kn becomes a softmax, whose weights are the shares of the subcarrier
    a log barrier keeps z positive
    log terms give linear and sigmoid utilities a demand without jumps

A cell with a signal far below the noise has a fourth smoothing, in channels/faint_signal.py.

The gradient of D is the excess supply. path_following.py drives that to 0, and τ with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..channels import faint_signal
from ..channels.radio import Radio, Supply
from ..routes import Routes
from ..utilities.family import Utilities
from ..utilities.own import falling_root
from .backhaul import PROXIMAL_WEIGHT, Backhaul

_FINEST_BARRIER = 1e-11
"""The last weight of a barrier or log term, over the least that is paid there. A smaller one is
more exact, and adds stages."""
_FINEST_SOFTMAX = 1e-7
"""The same for a subcarrier. A smaller one magnifies the rounding error in the shares."""
_LINK_ROUNDING, _RADIO_ROUNDING = 1e-12, 3e-8
"""The relative imbalance that counts as cleared, however cold it is. Less may be out of reach."""
_OWN_ROUNDING = 1e-6
"""The same with an own utility, whose derivative may come from differences."""
_PRICE_ROUNDING = 4e-16
"""Relative. Times a supply's elasticity, it is an imbalance that no price can remove."""
_NARROW_MARGIN = 0.1
"""Relative. Below it, a margin follows the steps, and so collects their rounding errors."""


@dataclass(frozen=True)
class Smoothing:
    temperature: float
    barrier: Floats | float
    """The weight of each price's log barrier."""
    softmax: Sequence[Floats | float]
    """The temperature of each cell's softmax on each subcarrier, in units of utility."""
    log_term: Floats | float
    """The weight of each flow's log term."""
    allowance: Floats | None = None
    """If each market is to clear by itself: the relative imbalance that rounding may leave it."""

    def at_least(self, least: "Smoothing") -> "Smoothing":
        return replace(
            least,
            temperature=self.temperature,
            barrier=np.maximum(self.barrier, least.barrier),
            softmax=list(map(np.maximum, self.softmax, least.softmax)),
            log_term=np.maximum(self.log_term, least.log_term),
        )

    @property
    def weights(self) -> Floats:
        return np.hstack([self.barrier, *self.softmax, self.log_term])


class Margins(NamedTuple):
    """Differences of prices. They are kept apart, since they may be below the prices' rounding."""

    flow: Floats
    """Each flow's price, less its weight if it is linear."""
    depth: dict[int, Floats]
    """For each cell with a faint signal, its users' depths of channels/faint_signal.py."""


@dataclass(frozen=True)
class Point:
    prices: Floats
    margin: Margins
    demand: Floats
    slope: Floats
    supplies: list[Supply]
    used: Floats
    excess_supply: Floats
    """The gradient of the smoothed dual."""

    def clears(self, temperature: float) -> bool:
        """The imbalance is small beside the smoothing's own bias, and nowhere above 5%."""
        error = np.abs(self.excess_supply)
        imbalance = error @ self.prices / (self.used @ self.prices)
        return bool(imbalance < 0.1 * temperature and np.all(error < 0.05 * self.used))

    def cleared(self, smoothing: Smoothing) -> Flags:
        """Which markets need no further step."""
        if smoothing.allowance is None:
            return np.full(len(self.prices), self.clears(smoothing.temperature))
        idle = np.minimum(0.5 * smoothing.barrier / self.prices, 0.05 * self.used)
        return np.abs(self.excess_supply) <= np.maximum(idle, smoothing.allowance * self.used)


@dataclass(frozen=True)
class Clearing:
    temperature: float
    link_price: Floats
    rate_prices: list[Floats]
    power_prices: Floats
    demand: Floats
    supplies: list[Supply]
    point: Point
    smoothing: Smoothing
    refined: bool = False
    """Whether every flow's own optimality conditions hold, however little it pays."""

    @property
    def prices(self) -> Floats:
        """z."""
        return np.concatenate([self.link_price, *self.rate_prices, self.power_prices])


class SmoothedDual:
    """Flows with utilities, on links and radios. The last flows are the radios' users, in order.

    `capacity` may be a backhaul that carries more at a higher price. `path_price` is a fixed
    price that every flow pays on top.
    """

    def __init__(
        self,
        utilities: Utilities,
        paths: Sequence[Sequence[int]],
        capacity: Floats | Backhaul,
        radios: Sequence[Radio],
        path_price: float = 0.0,
    ) -> None:
        self._backhaul = capacity if isinstance(capacity, Backhaul) else None
        if isinstance(capacity, Backhaul):
            capacity = capacity.centre + capacity.offset
        links, users = len(capacity), sum(len(radio.snr) for radio in radios)
        wired = len(paths) - users
        self.utilities, self._capacity = utilities, capacity
        self._radios, self._path_price = radios, path_price
        self._linear = utilities.alpha == 0
        self._linear_weight = np.where(self._linear, utilities.weight, 0)
        self._faint = [at for at, radio in enumerate(radios) if faint_signal.is_faint(radio)]
        self._routes = Routes(
            [*paths[:wired], *([*path, links + at] for at, path in enumerate(paths[wired:]))],
            links + users + len(radios),
        )
        edges = accumulate((len(radio.snr) for radio in radios), initial=links)
        self._blocks = [
            np.append(np.arange(first, end), links + users + cell)
            for cell, (first, end) in enumerate(pairwise(edges))
        ]

    def payment(self, prices: Floats, demand: Floats) -> float:
        """A cell that its backhaul prices out pays nothing, yet still needs a scale."""
        idle = self._backhaul.offset @ self._backhaul.price if self._backhaul else 0
        return np.sum((self._routes.path_sum(prices) + self._path_price) * demand) + np.sum(idle)

    def clearing(self, point: Point, smoothing: Smoothing, temperature: float) -> Clearing:
        prices = point.prices
        return Clearing(
            temperature,
            prices[: len(self._capacity)],
            [prices[block[:-1]] for block in self._blocks],
            prices[len(prices) - len(self._blocks) :],
            point.demand,
            point.supplies,
            point,
            smoothing,
        )

    def margin(self, prices: Floats) -> Margins:
        depth = {}
        for cell in self._faint:
            own = prices[self._blocks[cell]]
            depth[cell] = np.log(own[:-1] / own[-1] / self._radios[cell].least_energy)
        flow_price = self._routes.path_sum(prices) + self._path_price
        return Margins(flow_price - self._linear_weight, depth)

    @cached_property
    def _equal_supply(self) -> Floats:
        supply = [self._capacity, *(r.equal_rate() for r in self._radios)]
        return np.concatenate([*supply, [radio.power for radio in self._radios]])

    @cached_property
    def fair_rates(self) -> Floats:
        return self._routes.fair_share(self._equal_supply)

    def initial_prices(self, temperature: float) -> Floats:
        """Prices at which no flow wants more than its fair share, nor the barrier all there is."""
        routes, utilities, rate = self._routes, self.utilities, self.fair_rates
        marginal = utilities.marginal(np.maximum(rate, utilities.tangent_rate))
        own = utilities.has_own and utilities.references != ""
        marginal = np.where(marginal > 0, marginal, marginal.max() or 1)
        marginal *= np.where(self._linear | own, 2, 1)
        prices = -routes.link_min(-marginal / routes.hops)
        prices[np.isinf(prices)] = marginal.min()
        barrier = temperature * self.payment(prices, rate) / len(prices)
        prices = np.maximum(prices, barrier / self._equal_supply)
        for radio, block in zip(self._radios, self._blocks, strict=True):
            # High enough for each user to draw power on its best subcarrier.
            level = radio.power / radio.snr.shape[1] + 1 / radio.snr.max(axis=1)
            prices[block[-1]] = np.mean(radio.rate_per_nat * prices[block[:-1]] / level)
        for cell in self._faint:
            radio, block = self._radios[cell], self._blocks[cell]
            prices[block[-1]] = np.max(
                prices[block[:-1]] / (ratio := faint_signal.first_price_ratio(radio))
            )
            prices[block[:-1]] = prices[block[-1]] * ratio
        return prices

    def smoothing(self, weight: float, temperature: float) -> Smoothing:
        """Give each of the three smoothings the same total weight, so that none is out of scale."""
        barrier = weight / self._routes.links
        softmax = [weight / len(self._radios) / radio.snr.shape[1] for radio in self._radios]
        return Smoothing(temperature, barrier, softmax, weight / len(self.utilities))

    @np.errstate(all="ignore")
    def finest_smoothing(self, point: Point) -> Smoothing:
        """Weights that are negligible for every flow that they touch."""
        flow_price = self._routes.path_sum(point.prices) + self._path_price
        payment = flow_price * self.fair_rates
        least = self._routes.link_min(payment)
        least[np.isinf(least)] = payment.min()
        allowance = np.full(len(least), _LINK_ROUNDING)
        softmax, first = [], len(payment) - sum(len(radio.snr) for radio in self._radios)
        for cell, (block, supply) in enumerate(zip(self._blocks, point.supplies, strict=True)):
            users = slice(first, first := first + len(supply.share))
            least[block[-1]] = payment[users].min()
            paid = flow_price[users] @ (supply.share * supply.full_rate)
            softmax.append(_FINEST_SOFTMAX * np.maximum(paid, least[block[-1]] / len(paid)))
            elasticity = supply.switching_elasticity(point.prices[block[:-1]], softmax[-1])
            noise = 0 if cell in self._faint else _PRICE_ROUNDING * elasticity.max()
            allowance[block] = max(_RADIO_ROUNDING, noise)
        allowance = np.maximum(allowance, _OWN_ROUNDING * self.utilities.has_own)
        return Smoothing(0, _FINEST_BARRIER * least, softmax, _FINEST_BARRIER * payment, allowance)

    def _demand(self, margin: Floats, log_term: Floats | float) -> tuple[Floats, Floats]:
        """Each flow's demand, and how fast it falls with the price."""
        utilities, alpha, shift = self.utilities, self.utilities.alpha, self.utilities.shift
        unsmoothed = (utilities.weight / margin) ** (1 / alpha)
        demand = np.where(self._linear, log_term / margin, unsmoothed)
        if utilities.has_own:
            demand, alpha = self._own_demand(margin, log_term, demand)
        slope = demand / margin / np.where(self._linear, 1, alpha)
        if utilities.concave:
            return demand, slope
        # A video user is admitted in part: near 1 if that leaves it a surplus, else near 0.
        surplus = margin * (demand * alpha / (1 - alpha) + shift) / log_term
        lesser = 2 / (2 + np.abs(surplus) + np.hypot(surplus, 2))
        part = np.where(utilities.sigmoid, np.where(surplus > 0, 1 - lesser, lesser), 1)
        part_slope = np.where(utilities.sigmoid, 1 / (lesser**-2 + (1 - lesser) ** -2), 0)
        admitted = demand - shift
        return part * admitted, part * slope + part_slope * admitted**2 / log_term

    def _own_demand(
        self, margin: Floats, log_term: Floats | float, plain: Floats
    ) -> tuple[Floats, Floats]:
        """And the alpha there. The log term keeps it smooth where an own utility is straight."""
        utilities, own = self.utilities, self.utilities.references != ""
        rate = falling_root(lambda x: utilities.marginal(x) + log_term / x - margin, margin)
        alpha = (utilities.curvature(rate) * rate + log_term / rate) / margin
        return np.where(own, rate, plain), np.where(own, alpha, utilities.alpha)

    def at(self, prices: Floats, margin: Margins, smoothing: Smoothing) -> Point:
        demand, slope = self._demand(margin.flow, smoothing.log_term)
        used = self._routes.link_sum(demand) + smoothing.barrier / prices
        offered = np.zeros_like(prices)
        links = slice(len(self._capacity))
        offered[links] = self._capacity
        if backhaul := self._backhaul:
            offered[links] = backhaul.load_at(prices[links]) + backhaul.offset
            used[links] += backhaul.offset
        supplies = []
        for cell, (radio, block) in enumerate(zip(self._radios, self._blocks, strict=True)):
            tau, power_price = smoothing.softmax[cell], prices.item(block[-1])
            if (depth := margin.depth.get(cell)) is None:
                supplies.append(radio.supply(prices[block[:-1]], power_price, tau))
            else:
                supplies.append(faint_signal.supply(radio, depth, power_price, tau))
            offered[block] = np.append(supplies[-1].rate, radio.power)
            used[block[-1]] += supplies[-1].power
        return Point(prices, margin, demand, slope, supplies, used, offered - used)

    def hessian(self, point: Point, smoothing: Smoothing) -> Floats:
        """Without the barrier's part."""
        prices = point.prices
        hessian = self._routes.gram(point.slope)
        if backhaul := self._backhaul:
            links = np.arange(len(self._capacity))
            offered = backhaul.load_at(prices[links]) + backhaul.offset
            hessian[links, links] += offered / (PROXIMAL_WEIGHT * prices[links])
        cells = zip(self._radios, self._blocks, point.supplies, smoothing.softmax, strict=True)
        for radio, block, supply, tau in cells:
            rate_price, power_price = prices[block[:-1]], prices.item(block[-1])
            hessian[np.ix_(block, block)] += radio.hessian(supply, rate_price, power_price, tau)
        return hessian

    def moved(self, point: Point, step: Floats, smoothing: Smoothing) -> Point:
        """A margin is summed afresh, unless that would cancel most of its digits."""
        prices = point.prices + step
        flow, depth = self.margin(prices)
        if (narrow := flow < _NARROW_MARGIN * self._linear_weight).any():
            flow = np.where(narrow, point.margin.flow + self._routes.path_sum(step), flow)
        for cell, fresh in depth.items():
            rise = np.log1p((step / point.prices)[self._blocks[cell]])
            followed = point.margin.depth[cell] + (rise[:-1] - rise[-1])
            depth[cell] = np.where(np.abs(fresh) < _NARROW_MARGIN, followed, fresh)
        return self.at(prices, Margins(flow, depth), smoothing)

    def steepest_fall(self, point: Point, step: Floats) -> float:
        """The largest fraction that a step takes off any price or margin."""
        flow_step = self._routes.path_sum(step)
        return max(np.max(-step / point.prices), np.max(-flow_step / point.margin.flow))

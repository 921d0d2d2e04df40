"""Market-clearing prices for links, radio rates and power, by Newton's method on the dual.

The dual is smoothed in three ways, all in proportion to one temperature that falls in stages:
a softmax shares each subcarrier, a log barrier keeps the prices positive, and log terms give
linear and sigmoid utilities a demand without jumps. A power module clears its own cell with this,
and the central solver clears a whole network.

A user's rate price acts like the price of one more link on its route, whose capacity is the rate
that the radio makes for it. So the price vector is: links, then users cell by cell, then cells.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats
from ..channels.radio import Radio, Supply
from ..routes import Routes
from ..utilities.family import Utilities
from ..utilities.own import falling_root
from .backhaul import PROXIMAL_WEIGHT, Backhaul

_COOLING = 0.2
_HOTTEST = 0.2
_COLDEST = 1e-14
_MOST_STAGES = 100
_NEWTON_STEPS = 200
_WARM_STEPS = 12
_NEAR_ROUNDING = 1e-8
_COLD_STEPS = 25


@dataclass(frozen=True)
class Clearing:
    temperature: float
    link_price: Floats
    rate_prices: list[Floats]
    power_prices: Floats
    demand: Floats
    supplies: list[Supply]


@dataclass(frozen=True)
class _Smoothing:
    temperature: float
    barrier: Floats
    softmax: list[float]
    stake: float
    """The weight of each flow's log term."""


@dataclass(frozen=True)
class _Point:
    prices: Floats
    margin: Floats
    """Each flow's price, less its weight if it is linear. Kept apart to spare a cancellation."""
    demand: Floats
    slope: Floats
    supplies: list[Supply]
    used: Floats
    excess_supply: Floats
    """The gradient of the smoothed dual."""

    def will_do(self, temperature: float) -> bool:
        """Near rounding error, the shares are too coarse to clear the market as finely."""
        return self.clears(temperature * (30 if temperature < _NEAR_ROUNDING else 1))

    def clears(self, temperature: float) -> bool:
        error = np.abs(self.excess_supply)
        in_money = error @ self.prices / (self.used @ self.prices)
        return bool(in_money < 0.1 * temperature and np.all(error < 0.05 * self.used))


class Market:
    """Flows with utilities, on links and radios. The last flows are the radios' users, in order.

    `capacity` may be a backhaul that carries more at a higher price. `toll` is a
    price that every flow pays on top.
    """

    def __init__(
        self,
        utilities: Utilities,
        paths: Sequence[Sequence[int]],
        capacity: Floats | Backhaul,
        radios: Sequence[Radio],
        toll: float = 0.0,
    ) -> None:
        self._backhaul = capacity if isinstance(capacity, Backhaul) else None
        if isinstance(capacity, Backhaul):
            capacity = capacity.centre + capacity.offset
        links, users = len(capacity), sum(len(radio.snr) for radio in radios)
        wired = len(paths) - users
        self._utilities, self._capacity = utilities, capacity
        self._radios, self._toll = radios, toll
        self._linear = utilities.alpha == 0
        self._routes = Routes(
            [*paths[:wired], *([*path, links + at] for at, path in enumerate(paths[wired:]))],
            links + users + len(radios),
        )
        edges = accumulate((len(radio.snr) for radio in radios), initial=links)
        self._blocks = [
            np.append(np.arange(first, end), links + users + cell)
            for cell, (first, end) in enumerate(pairwise(edges))
        ]

    def clear(self, temperature: float, near: Clearing | None = None) -> Clearing | None:
        """A clearing that is cold enough, or None if floating point cannot hold one.

        `near` is the clearing of a market much like this one, and is tried as a start.
        """
        if near is not None and (warm := self._from(near)):
            return warm
        coldest = None
        for coldest in self.cool():
            if coldest.temperature <= temperature:
                break
        return coldest

    def cool(self) -> Iterator[Clearing]:
        """Yield the clearing at each temperature, ever nearer to the unsmoothed one."""
        with np.errstate(all="ignore"):
            demand = self._fair_rates()
            prices = self._opening_prices(demand)
            margin = self._margin(prices)
            money = _HOTTEST * self._paid(prices, demand)
        drift = np.zeros_like(prices)
        for stage in range(_MOST_STAGES):
            with np.errstate(all="ignore"):
                smoothing = self._smoothing(money, money / self._paid(prices, demand))
                # Prices move in step with the temperature, so the last stage predicts this one.
                guess = _COOLING * drift
                guess *= self._room(prices, margin, guess)
                start = self._at(prices + guess, margin + self._routes.path_sum(guess), smoothing)
                cold = smoothing.temperature < _NEAR_ROUNDING
                point = self._minimise(start, smoothing, _COLD_STEPS if cold else _NEWTON_STEPS)
                temperature = money / self._paid(point.prices, point.demand)
                stuck = cold and not point.will_do(temperature)
            if stuck or not (np.isfinite(point.excess_supply).all() and temperature > _COLDEST):
                return
            if stage:
                drift = point.prices - prices
            prices, margin, demand = point.prices, point.margin, point.demand
            yield self._clearing(point, temperature)
            money *= _COOLING

    @np.errstate(all="ignore")
    def _from(self, near: Clearing) -> Clearing | None:
        prices = np.concatenate([near.link_price, *near.rate_prices, near.power_prices])
        temperature = near.temperature
        smoothing = self._smoothing(temperature * self._paid(prices, near.demand), temperature)
        start = self._at(prices, self._margin(prices), smoothing)
        point = self._minimise(start, smoothing, _WARM_STEPS)
        return self._clearing(point, temperature) if point.will_do(temperature) else None

    def _paid(self, prices: Floats, demand: Floats) -> float:
        """A cell that its backhaul prices out pays nothing, yet still needs a scale."""
        idle = self._backhaul.offset @ self._backhaul.price if self._backhaul else 0
        return np.sum((self._routes.path_sum(prices) + self._toll) * demand) + np.sum(idle)

    def _clearing(self, point: _Point, temperature: float) -> Clearing:
        prices = point.prices
        return Clearing(
            temperature,
            prices[: len(self._capacity)],
            [prices[block[:-1]] for block in self._blocks],
            prices[len(prices) - len(self._blocks) :],
            point.demand,
            point.supplies,
        )

    def _margin(self, prices: Floats) -> Floats:
        weight = np.where(self._linear, self._utilities.weight, 0)
        return self._routes.path_sum(prices) + self._toll - weight

    def _fair_rates(self) -> Floats:
        supply = [self._capacity, *(r.equal_rate() for r in self._radios), [1] * len(self._radios)]
        return self._routes.fair_share(np.concatenate(supply))

    def _opening_prices(self, rate: Floats) -> Floats:
        """Prices at which no flow wants more than its fair share."""
        routes, utilities = self._routes, self._utilities
        worth = utilities.marginal(np.maximum(rate, utilities.tangent_rate))
        own = utilities.has_own and utilities.references != ""
        worth = np.where(worth > 0, worth, worth.max() or 1) * np.where(self._linear | own, 2, 1)
        prices = -routes.link_min(-worth / routes.hops)
        prices[np.isinf(prices)] = worth.min()
        for radio, block in zip(self._radios, self._blocks, strict=True):
            # High enough for each user to draw power on its best subcarrier.
            level = radio.power / radio.snr.shape[1] + 1 / radio.snr.max(axis=1)
            prices[block[-1]] = np.mean(radio.rate_per_nat * prices[block[:-1]] / level)
        return prices

    def _smoothing(self, money: float, temperature: float) -> _Smoothing:
        """Spread one sum of money over all three smoothings, so that none is out of scale."""
        barrier = np.full(self._routes.links, money / self._routes.links)
        softmax = [money / len(self._radios) / radio.snr.shape[1] for radio in self._radios]
        return _Smoothing(temperature, barrier, softmax, money / len(self._utilities))

    def _demand(self, margin: Floats, stake: float) -> tuple[Floats, Floats]:
        """Each flow's demand, and how fast it falls with the price."""
        utilities, alpha, shift = self._utilities, self._utilities.alpha, self._utilities.shift
        wanted = np.where(self._linear, stake / margin, (utilities.weight / margin) ** (1 / alpha))
        if utilities.has_own:
            wanted, alpha = self._own_demand(margin, stake, wanted)
        slope = wanted / margin / np.where(self._linear, 1, alpha)
        if utilities.concave:
            return wanted, slope
        # A video user is admitted in part: near 1 if that leaves it a surplus, else near 0.
        surplus = margin * (wanted * alpha / (1 - alpha) + shift) / stake
        lesser = 2 / (2 + np.abs(surplus) + np.hypot(surplus, 2))
        part = np.where(utilities.sigmoid, np.where(surplus > 0, 1 - lesser, lesser), 1)
        doubt = np.where(utilities.sigmoid, 1 / (lesser**-2 + (1 - lesser) ** -2), 0)
        return part * (wanted - shift), part * slope + doubt * (wanted - shift) ** 2 / stake

    def _own_demand(self, margin: Floats, stake: float, plain: Floats) -> tuple[Floats, Floats]:
        """And the alpha there. The log term keeps it smooth where an own utility is straight."""
        utilities, own = self._utilities, self._utilities.references != ""
        rate = falling_root(lambda rate: utilities.marginal(rate) + stake / rate - margin, margin)
        alpha = (utilities.curvature(rate) * rate + stake / rate) / margin
        return np.where(own, rate, plain), np.where(own, alpha, utilities.alpha)

    def _at(self, prices: Floats, margin: Floats, smoothing: _Smoothing) -> _Point:
        demand, slope = self._demand(margin, smoothing.stake)
        used = self._routes.link_sum(demand) + smoothing.barrier / prices
        offered = np.zeros_like(prices)
        links = slice(len(self._capacity))
        offered[links] = self._capacity
        if backhaul := self._backhaul:
            offered[links] = backhaul.load_at(prices[links]) + backhaul.offset
            used[links] += backhaul.offset
        supplies = []
        for radio, block, heat in zip(self._radios, self._blocks, smoothing.softmax, strict=True):
            supplies.append(radio.supply(prices[block[:-1]], prices.item(block[-1]), heat))
            offered[block] = np.append(supplies[-1].rate, radio.power)
            used[block[-1]] += supplies[-1].power
        return _Point(prices, margin, demand, slope, supplies, used, offered - used)

    def _minimise(self, point: _Point, smoothing: _Smoothing, steps: int) -> _Point:
        for _ in range(steps):
            if point.clears(smoothing.temperature):
                break
            better = self._search(point, self._newton_step(point, smoothing), smoothing)
            if better is None:
                break
            point = better
        return point

    def _newton_step(self, point: _Point, smoothing: _Smoothing) -> Floats:
        prices = point.prices
        hessian = self._routes.gram(point.slope)
        if backhaul := self._backhaul:
            links = np.arange(len(self._capacity))
            hessian[links, links] += (backhaul.load_at(prices[links]) + backhaul.offset) / (
                PROXIMAL_WEIGHT * prices[links]
            )
        cells = zip(self._radios, self._blocks, point.supplies, smoothing.softmax, strict=True)
        for radio, block, supply, heat in cells:
            hessian[np.ix_(block, block)] += radio.hessian(
                supply, prices[block[:-1]], prices.item(block[-1]), heat
            )
        # The second term holds each price's step near its own size, and vanishes at the optimum.
        stiffness = (smoothing.barrier / prices + 0.5 * np.abs(point.excess_supply)) / prices
        hessian[np.diag_indices_from(hessian)] += stiffness + 1e-14 * hessian.diagonal()
        scale = hessian.diagonal() ** -0.5
        balanced = hessian * scale * scale[:, None]
        try:
            return -scale * np.linalg.solve(balanced, scale * point.excess_supply)
        except np.linalg.LinAlgError:
            return np.zeros_like(prices)

    def _search(self, point: _Point, step: Floats, smoothing: _Smoothing) -> _Point | None:
        """Backtrack on the slope along the step, which stays accurate where values do not."""
        descent = -point.excess_supply @ step
        length, flow_step = (
            self._room(point.prices, point.margin, step),
            self._routes.path_sum(step),
        )
        while descent > 0 and length > 1e-12:
            prices, margin = point.prices + length * step, point.margin + length * flow_step
            trial = self._at(prices, margin, smoothing)
            if trial.excess_supply @ step <= 0.3 * descent:
                return trial
            length /= 2
        return None

    def _room(self, prices: Floats, margin: Floats, step: Floats) -> float:
        """How much of a step keeps every price and margin well above zero."""
        fall = max(np.max(-step / prices), np.max(-self._routes.path_sum(step) / margin))
        return 0.9 / max(fall, 0.9)

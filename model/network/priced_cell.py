"""One cell's best response to a given price of power μ and a given path price q.

    maximise    Σ_k U_k(x_k) - q·Σ_k x_k - μ·Σ_kn P_kn      with no budget of power

Its dual is that of smoothed_dual.py with μ held still, so only the rate prices λ are sought. With H
the Hessian of that dual, the demand for power P has the slope

    -dP/dμ = H_μμ - H_μλ·H_λλ⁻¹·H_λμ

Either price may come with a proximal term (backhaul.py). The price that the cell plans with is then
one more unknown.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..channels.radio import Radio
from ..utilities.family import Utilities
from .backhaul import PROXIMAL_WEIGHT, Backhaul
from .path_following import cool_from, refine
from .smoothed_dual import Clearing, Margins, Point, SmoothedDual, Smoothing

_RIGID = 1e40
"""A price whose curvature is multiplied by this does not move in a Newton step."""
_NEGLIGIBLE_SMOOTHING = 2e-3
"""Beside a user's payment. A smaller one refines more often, which takes many more steps."""


@dataclass(frozen=True)
class PowerDemand:
    price: float
    power: float
    elasticity: float
    """-d ln P / d ln μ."""

    @np.errstate(all="ignore")
    def at(self, price: float) -> float:
        """The power that this predicts at another price."""
        return float(self.power * (np.float64(self.price) / price) ** self.elasticity)


class CellDual(SmoothedDual):
    """A cell with its budget of power, whose route has a price."""

    def __init__(self, utilities: Utilities, radio: Radio, route: Backhaul | float) -> None:
        if isinstance(route, Backhaul):
            super().__init__(utilities, [[0]] * len(utilities), route, [radio])
        else:
            super().__init__(utilities, [[]] * len(utilities), np.zeros(0), [radio], route)


class PricedCell(CellDual):
    """The radio's `power` is no budget here. It is a guess at the demand, to start from."""

    def __init__(
        self, utilities: Utilities, radio: Radio, route: Backhaul | float, power: Backhaul | float
    ) -> None:
        super().__init__(utilities, radio, route)
        self._proximal = power if isinstance(power, Backhaul) else None
        self._price = power.price.item() if isinstance(power, Backhaul) else power

    @np.errstate(all="ignore")
    def best_response(
        self, temperature: Callable[[float], float], near: Clearing | None, *, refines: bool
    ) -> tuple[Clearing, PowerDemand] | None:
        """`temperature` says how cold is enough, given the power that the cell wants so far.

        If it `refines`, users who pay very little get their exact rates too.
        """
        if near is not None and not self._proximal:
            # Rate prices that move with the price of power keep every water level.
            factor = self._price / near.power_prices.item()
            rate_prices = [factor * near.rate_prices[0]]
            near = replace(near, rate_prices=rate_prices, power_prices=factor * near.power_prices)
        clearing = None
        for clearing in cool_from(self, near):
            if clearing.refined or clearing.temperature <= temperature(clearing.supplies[0].power):
                break
        if clearing is None:
            return None
        if refines and not clearing.refined and self._hides_a_user(clearing):
            clearing = next((stage for stage in refine(self) if stage.refined), clearing)
        power, slope = clearing.supplies[0].power, self._power_slope(clearing)
        if proximal := self._proximal:
            slope = 1 / (1 / slope + PROXIMAL_WEIGHT / (power + proximal.offset.item()))
        elasticity = np.fmin(slope / power, 1 / PROXIMAL_WEIGHT)
        return clearing, PowerDemand(self._price, power, float(elasticity))

    def _hides_a_user(self, clearing: Clearing) -> bool:
        """Whether the smoothing is not negligible beside what some user pays."""
        price = clearing.rate_prices[0] + clearing.link_price.sum() + self._path_price
        payment = price * clearing.demand
        least = payment.min(where=~self._linear, initial=np.inf)
        return bool(clearing.temperature * payment.sum() > _NEGLIGIBLE_SMOOTHING * least)

    def _power_slope(self, clearing: Clearing) -> np.float64:
        """-dP / d ln μ."""
        point, smoothing = clearing.point, clearing.smoothing
        hessian = super().hessian(point, smoothing)
        others = hessian[:-1, :-1] + np.diag((smoothing.barrier / point.prices**2)[:-1])
        scale = others.diagonal() ** -0.5
        cross = scale * hessian[-1, :-1]
        try:
            slope = hessian[-1, -1] - cross @ np.linalg.solve(
                others * scale * scale[:, None], cross
            )
        except np.linalg.LinAlgError:
            slope = np.inf
        return np.maximum(slope * point.prices[-1], 0)

    def initial_prices(self, temperature: float) -> Floats:
        """With the water levels of the guess. A linear user's price must not start any lower."""
        prices = super().initial_prices(temperature)
        factor = self._price / prices[-1]
        prices[self._blocks[0]] *= max(factor, 1) if self._proximal else factor
        if not self._proximal:
            prices[-1] = self._price
        return prices

    def payment(self, prices: Floats, demand: Floats) -> float:
        """A cell that the price of power shuts out pays nothing, yet still needs a scale."""
        idle = self._proximal.offset.item() * self._price if self._proximal else 0
        return super().payment(prices, demand) + idle

    def at(self, prices: Floats, margin: Margins, smoothing: Smoothing) -> Point:
        point = super().at(prices, margin, smoothing)
        point.excess_supply[-1] = 0
        if proximal := self._proximal:
            point.excess_supply[-1] = proximal.load_at(prices[-1:]).item() - point.used[-1]
            point.used[-1] += proximal.offset.item()
        return point

    def hessian(self, point: Point, smoothing: Smoothing) -> Floats:
        hessian, price = super().hessian(point, smoothing), point.prices[-1:]
        if proximal := self._proximal:
            offered = proximal.load_at(price) + proximal.offset
            hessian[-1, -1] += (offered / (PROXIMAL_WEIGHT * price)).item()
        else:
            hessian[-1, -1] *= _RIGID
        return hessian

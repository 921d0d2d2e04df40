"""The default method of `spectrum`: Newton's method on the logarithms of the prices p = (ν, μ).

Users best-respond at a temperature τ, with a total demand d and its slope. For the supply c:

    f = ln(d / c)                       the excess demand
    J = -∂f/∂ln p
    ln p ← ln p + J⁻¹·f                 cut to a trust region

A step that does not reduce ‖f‖ is taken again, a third as long. The norm weights each market by its
part of p·c. Once ‖f‖ is small beside τ, the temperature falls. The base station and the default
oracle both run this.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_MAX_TEMPERATURE = 0.25
"""The first one. A higher one makes the first steps safer, and leaves more cooling to do."""
_MIN_TEMPERATURE = 1e-11
"""A lower one would allow smaller gaps, but magnifies rounding errors by 1/τ."""
_COOLING = 0.25
"""The factor on τ. A smaller one needs fewer stages, each with a worse start."""
_NEARLY_CLEAR = 0.5
"""τ falls when ‖f‖ is below this times τ. A larger one cools sooner, from a worse point."""
_MAX_RADIUS = 5.0
"""Of the trust region, in ln p. A larger one crosses orders of magnitude faster, and overshoots."""
_MAX_UPDATES = 40
"""At one temperature, before it reheats and cools more gently. Fewer give up on slow progress."""
_IDLE = 0.5
"""A band with less demand than this has no slope to go by. More treats slow markets as idle."""


@np.errstate(all="ignore")
def clearing_estimate(price: Floats, demand: Floats, slope: Floats, supply: Floats) -> Floats:
    """Where one full Newton step would take the prices. An idle band's falls with its demand."""
    step, used = np.log(demand / supply), demand > _IDLE * supply
    jacobian = (slope / (price * demand)[:, None])[np.ix_(used, used)]
    if used.any() and np.isfinite(jacobian).all() and np.isfinite(step[used]).all():
        step[used] = np.linalg.lstsq(jacobian, step[used], 1e-15)[0]
    return np.clip(price * np.exp(step), 1e-250, 1e250)


@dataclass(frozen=True)
class _Iterate:
    """An accepted point, and Newton's step from it."""

    price: Floats
    weight: Floats
    residual: float
    step: Floats


class PriceSearch:
    def __init__(self, price: Floats, coldest: float = _MIN_TEMPERATURE) -> None:
        self.price = np.clip(np.maximum(price, 1e-30 * price[:-1].max()), 1e-250, 1e250)
        self.temperature, self._cooling, self._coldest = _MAX_TEMPERATURE, _COOLING, coldest
        self.reheat()

    def reheat(self) -> None:
        """Go back two stages of cooling, as when supply or demand has changed."""
        self._restart(min(self.temperature / _COOLING**2, _MAX_TEMPERATURE))
        self._last_clearing: Floats | None = None

    @np.errstate(all="ignore")
    def update(self, demand: Floats, slope: Floats, supply: Floats) -> None:
        """One step, given the demand at the present prices and its slope.

        A small fictitious demand for everything keeps f finite in a band that nobody wants.
        """
        price, last, value = self.price, self._last, self.price * supply
        fictitious = (0.01 * self.temperature**2 / len(price) + 1e-12) * value.sum()
        spending = price * demand + fictitious
        excess = np.log(spending / value)
        jacobian = slope + fictitious * (np.eye(len(price)) - value / value.sum())
        jacobian /= spending[:, None]
        self._updates += 1
        if self._updates > _MAX_UPDATES or not np.isfinite(jacobian + excess).all():
            self.price = last.price if last else price
            self._cooling = min(self._cooling**0.5, 0.8)
            self.reheat()
        elif last and not np.linalg.norm(last.weight * excess) < last.residual + 1e-13:
            self._radius, self._rejected = min(self._radius, np.abs(last.step).max()) / 3, True
            self._step_from(last)
        else:
            self._radius = self._radius if self._rejected else min(3 * self._radius, _MAX_RADIUS)
            weight = np.sqrt(value / value.sum())
            step = np.linalg.lstsq(jacobian, excess, 1e-15)[0]
            self._last = _Iterate(price, weight, float(np.linalg.norm(weight * excess)), step)
            self._rejected = False
            self._step_from(self._last)
            if self._last.residual < _NEARLY_CLEAR * self.temperature + 1e-5:
                self._cool()

    def _step_from(self, iterate: _Iterate) -> None:
        step = iterate.step / max(np.abs(iterate.step).max() / self._radius, 1)
        self.price = np.clip(iterate.price * np.exp(step), 1e-250, 1e250)

    def _cool(self) -> None:
        """Near ties, ln p is linear in τ, so the last stage's move predicts the next one's."""
        last, self._last_clearing = self._last_clearing, self.price
        cooled = self.temperature * self._cooling
        colder = max(cooled, self._coldest)
        if last is not None:
            part = (self.temperature - colder) / (self.temperature - cooled)
            self.price = self.price * (self.price / last) ** (part * self._cooling)
        self._restart(colder)

    def _restart(self, temperature: float) -> None:
        self.temperature = temperature
        self._last: _Iterate | None = None
        self._radius, self._rejected, self._updates = _MAX_RADIUS, False, 0

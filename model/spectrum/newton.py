"""Newton's method on the prices of bands and power, one answer of the users at a time.

It drives the logarithm of demand over supply to zero, in the logarithms of the prices. Users smooth
their ties by a temperature, which falls whenever the market nearly clears.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_HOTTEST = 0.25
_COLDEST = 1e-11
_COOLING = 0.25
_NEARLY_CLEAR = 0.5
_LONGEST_STEP = 5.0
_PATIENCE = 40
"""The answers at one temperature after which the search reheats, and cools more gently."""


@dataclass(frozen=True)
class _Point:
    price: Floats
    weight: Floats
    imbalance: float
    step: Floats


class PriceSearch:
    def __init__(self, price: Floats) -> None:
        self.price = np.clip(np.maximum(price, 1e-30 * price[:-1].max()), 1e-250, 1e250)
        self.temperature, self._cooling = _HOTTEST, _COOLING
        self.reheat()

    def reheat(self) -> None:
        """The market has changed."""
        self._restart(min(self.temperature / _COOLING**2, _HOTTEST))
        self._last_clearing: Floats | None = None

    @np.errstate(all="ignore")
    def hear(self, demand: Floats, slope: Floats, supply: Floats) -> None:
        """Move on, given the demand at the present prices and its slope."""
        price, base, worth = self.price, self._base, self.price * supply
        # A phantom buys a little of everything, so that a band that nobody wants has a price.
        phantom = (0.01 * self.temperature**2 / len(price) + 1e-12) * worth.sum()
        spending = price * demand + phantom
        excess = np.log(spending / worth)
        stiffness = slope + phantom * (np.eye(len(price)) - worth / worth.sum())
        stiffness /= spending[:, None]
        self._answers += 1
        if self._answers > _PATIENCE or not np.isfinite(stiffness + excess).all():
            self.price = base.price if base else price
            self._cooling = min(self._cooling**0.5, 0.8)
            self.reheat()
        elif base and not np.linalg.norm(base.weight * excess) < base.imbalance + 1e-13:
            self._reach, self._overshot = min(self._reach, np.abs(base.step).max()) / 3, True
            self._step_from(base)
        else:
            self._reach = self._reach if self._overshot else min(3 * self._reach, _LONGEST_STEP)
            weight, step = (
                np.sqrt(worth / worth.sum()),
                np.linalg.lstsq(stiffness, excess, 1e-15)[0],
            )
            self._base = _Point(price, weight, float(np.linalg.norm(weight * excess)), step)
            self._overshot = False
            self._step_from(self._base)
            if self._base.imbalance < _NEARLY_CLEAR * self.temperature + 1e-5:
                self._cool()

    def _step_from(self, base: _Point) -> None:
        step = base.step / max(np.abs(base.step).max() / self._reach, 1)
        self.price = np.clip(base.price * np.exp(step), 1e-250, 1e250)

    def _cool(self) -> None:
        """Near ties, prices move in step with the temperature: the last move predicts the next."""
        last, self._last_clearing = self._last_clearing, self.price
        if last is not None:
            self.price = self.price * (self.price / last) ** self._cooling
        self._restart(max(self.temperature * self._cooling, _COLDEST))

    def _restart(self, temperature: float) -> None:
        self.temperature = temperature
        self._base: _Point | None = None
        self._reach, self._overshot, self._answers = _LONGEST_STEP, False, 0

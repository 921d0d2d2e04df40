"""A utility that someone gives as a function. All that prices need of it is found numerically."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.limits import LARGEST, MAX_ALPHA, SMALLEST
from ...common.own_calls import call
from ...common.own_code import describe_error
from ..arrays import Floats

_HALVINGS = 60
"""Each costs a call of the utility. These find a rate to the precision of floating point."""
_DIFFERENCE_STEP = 1e-5
"""The relative step of a central difference. A longer one is biased, and a shorter one noisy."""
_PROBES = np.geomspace(1.37e-12, 1.37e12, 241)
"""Rates at which a utility is checked. They avoid round numbers, where people put kinks."""


@dataclass(frozen=True, eq=False)
class Utility:
    """A concave, increasing function of rate, and optionally its derivative."""

    value: Callable[[Any], Any]
    marginal: Callable[[Any], Any] | None = None

    def __call__(self, rate: Any) -> Any:
        return self.value(rate)


def falling_root(function: Callable[[Floats], Floats], like: Floats) -> Floats:
    """For each entry, the rate at which a falling function stops being positive. It may be 0."""
    low, width = np.full(np.shape(like), math.log(SMALLEST)), math.log(LARGEST / SMALLEST)
    for _ in range(_HALVINGS):
        width /= 2
        low = low + width * (function(np.exp(low + width)) > 0)
    return np.where(low > math.log(SMALLEST), np.exp(low), 0)


class Curve:
    """One own utility, at a weight of 1, on arrays of rates."""

    def __init__(self, code: Any) -> None:
        utility = code if isinstance(code, Utility) else Utility(code)
        self.value = _on_arrays(utility.value)
        self._marginal = utility.marginal and _on_arrays(utility.marginal)

    def marginal(self, rate: Floats) -> Floats:
        if self._marginal:
            return self._marginal(np.maximum(rate, SMALLEST))
        return self._difference(np.maximum(rate, self._least_rate))

    @np.errstate(all="ignore")
    def alpha(self, rate: Floats) -> Floats:
        """The α of the utility with the same curvature here: -d ln U' / d ln x."""
        rate = np.maximum(rate, self._least_rate)
        fall = np.log(self.marginal(rate) / self.marginal(1.01 * rate)) / math.log(1.01)
        return np.fmax(np.fmin(fall, MAX_ALPHA), 0)

    def demand(self, price: Floats) -> Floats:
        return falling_root(lambda rate: self.marginal(rate) - price, price)

    @np.errstate(all="ignore")
    def check(self) -> None:
        """The bound is true only of a concave utility."""
        usual = np.abs(np.log10(_PROBES)) < 3
        for rate in _PROBES[usual & np.isnan(self.value(_PROBES))][-1:]:
            raise InputError(f"it is no number at a rate of {rate:.3g}")
        rate = _PROBES[self._least_rate <= _PROBES]
        value, slope = self.value(rate), self._difference(rate)
        noise = 1e-4 * np.abs(slope) + 1e-9 * np.abs(value) / rate
        for wrong, cause in (
            (slope < -noise, "falls"),
            (np.append(False, slope[1:] > (slope + noise)[:-1] + noise[1:]), "is not concave"),
            (np.abs(self.marginal(rate) - slope) > 10 * noise, "has another derivative than given"),
        ):
            if wrong.any():
                at = rate[wrong][np.abs(np.log(rate[wrong])).argmin()]
                raise InputError(f"it {cause} near a rate of {at:.3g}")
        if not np.any(slope > 0):
            raise InputError("it never rises")

    @np.errstate(all="ignore")
    def _difference(self, rate: Floats, relative_step: float = _DIFFERENCE_STEP) -> Floats:
        step = relative_step * rate
        return (self.value(rate + step) - self.value(rate - step)) / (2 * step)

    @cached_property
    @np.errstate(all="ignore")
    def _least_rate(self) -> float:
        """Below this, rounding drowns the differences, as in ln(1 + rate)."""
        coarse = self._difference(_PROBES, 2.3 * _DIFFERENCE_STEP)
        sound = np.abs(self._difference(_PROBES) / coarse - 1) < 1e-6
        first = int((np.convolve(sound, np.ones(10), "valid") == 10).argmax())
        return _PROBES.item(first) if first else SMALLEST


def _on_arrays(function: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    """One written for single numbers is called for each. It gets a copy, which it may change."""

    def on_one(rate: float) -> float:
        try:
            return float(function(rate))
        except (ArithmeticError, ValueError):
            return -math.inf if rate < 1e-3 else math.nan
        except Exception as error:
            raise InputError(describe_error(error)) from error

    try:
        with np.errstate(all="ignore"):
            at_once = np.shape(call(function, np.array([1.0, 2.0]))) == (2,)
    except Exception:
        at_once = False
    listed = function if at_once else np.vectorize(on_one, [float])
    return np.errstate(all="ignore")(lambda rate: np.asarray(call(listed, np.array(rate)), float))

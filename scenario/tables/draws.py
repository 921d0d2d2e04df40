"""Seeded random columns, such as `{ uniform = [5, 100] }`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError, quote
from ...common.limits import LARGEST

Shape = tuple[int, ...]
Draw = Callable[[np.random.Generator, Any, Shape], NDArray[Any]]


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _parameters(given: Any, *names: str) -> list[float]:
    values = given if isinstance(given, list) else [given]
    if len(values) != len(names) or not all(is_number(v) and abs(v) <= LARGEST for v in values):
        raise InputError(f"expected [{', '.join(names)}], not {quote(given)}")
    return [float(value) for value in values]


def _range(given: Any) -> tuple[float, float]:
    low, high = _parameters(given, "low", "high")
    if low > high:
        raise InputError(f"low {low:g} is above high {high:g}")
    return low, high


def _uniform(random: np.random.Generator, given: Any, shape: Shape) -> NDArray[Any]:
    return random.uniform(*_range(given), shape)


def _log_uniform(random: np.random.Generator, given: Any, shape: Shape) -> NDArray[Any]:
    low, high = _range(given)
    if low <= 0:
        raise InputError("both ends must be positive")
    return np.exp(random.uniform(math.log(low), math.log(high), shape))


def _normal(random: np.random.Generator, given: Any, shape: Shape) -> NDArray[Any]:
    mean, deviation = _parameters(given, "mean", "deviation")
    if deviation < 0:
        raise InputError("the deviation must not be negative")
    return random.normal(mean, abs(deviation), shape)


def _rayleigh(random: np.random.Generator, given: Any, shape: Shape) -> NDArray[Any]:
    """The power gain of a Rayleigh-faded channel, which is exponential."""
    (mean,) = _parameters(given, "mean")
    if mean <= 0:
        raise InputError("the mean gain must be positive")
    return random.exponential(mean, shape)


def _choice(random: np.random.Generator, given: Any, shape: Shape) -> NDArray[Any]:
    if not isinstance(given, list) or not given:
        raise InputError(f"expected a list to choose from, not {quote(given)}")
    return np.fromiter(given, object)[random.integers(len(given), size=shape)]


DRAWS: dict[str, Draw] = {
    "uniform": _uniform,
    "log_uniform": _log_uniform,
    "normal": _normal,
    "rayleigh": _rayleigh,
    "choice": _choice,
}

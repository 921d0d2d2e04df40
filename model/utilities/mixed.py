"""Utilities of which some are people's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...common.own_code import find
from ..arrays import Flags, Floats, Ints
from .family import Utilities
from .own import Curve


@cache
def curve_of(reference: str) -> Curve:
    return Curve(find(reference))


@dataclass(frozen=True)
class MixedUtilities(Utilities):
    """An own row's alpha is 1, and means nothing."""

    has_own = True

    own: np.ndarray
    """Each row's `module:name`, or an empty text."""

    @classmethod
    def over(cls, plain: Utilities, own: np.ndarray) -> Utilities:
        mixed = np.any(own != "")
        return cls(plain.weight, plain.alpha, plain.shift, own) if mixed else plain

    def __getitem__(self, rows: slice | Ints | Flags) -> Utilities:
        return self.over(super().__getitem__(rows), self.own[rows])

    def __add__(self, other: Utilities) -> Utilities:
        return self.over(Utilities.__add__(self, other), np.append(self.own, other.references))

    def __radd__(self, other: Utilities) -> Utilities:
        return self.over(Utilities.__add__(other, self), np.append(other.references, self.own))

    @property
    def references(self) -> np.ndarray:
        return self.own

    @property
    def need_rate(self) -> Flags:
        return np.isneginf(self.value(np.zeros(len(self))))

    def value(self, rate: Floats) -> Floats:
        return self._patched(super().value(rate), rate, lambda c, x, weight: weight * c.value(x))

    def marginal(self, rate: Floats) -> Floats:
        plain = super().marginal(rate)
        return self._patched(plain, rate, lambda c, x, weight: weight * c.marginal(x))

    def alpha_at(self, rate: Floats) -> Floats:
        return self._patched(self.alpha + 0 * rate, rate, lambda c, x, _: c.alpha(x))

    def demand(self, price: Floats) -> Floats:
        return self._patched(super().demand(price), price, lambda c, p, w: c.demand(p / w))

    def _patched(
        self, plain: Floats, given: Floats, own: Callable[[Curve, Floats, Floats], Floats]
    ) -> Floats:
        result = np.array(plain)
        given, weight = (np.broadcast_to(x, result.shape) for x in (given, self.weight))
        for reference, rows in self._rows_by_reference.items():
            result[..., rows] = own(curve_of(reference), given[..., rows], weight[..., rows])
        return result

    @cached_property
    def _rows_by_reference(self) -> dict[str, Ints]:
        """It holds no code, so that a problem can be pickled."""
        references = filter(None, np.unique(self.own).tolist())
        return {name: np.flatnonzero(self.own == name) for name in references}

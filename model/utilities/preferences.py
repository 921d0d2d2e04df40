"""Utilities as a table's columns give them, and as a config carries them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .family import Utilities
from .mixed import MixedUtilities, curve_of


@dataclass(frozen=True)
class Preferences:
    """Utilities in plain lists, which can go to another process."""

    weight: list[float]
    alpha: list[float]
    shift: list[float] | None = None
    own: list[str] | None = None

    @classmethod
    def of(cls, utilities: Utilities) -> Self:
        shift = utilities.shift.tolist() if utilities.shift.any() else None
        own = utilities.references.tolist() if utilities.has_own else None
        return cls(utilities.weight.tolist(), utilities.alpha.tolist(), shift, own)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Of parts that have no own utilities."""
        return cls(
            [weight for part in parts for weight in part.weight],
            [alpha for part in parts for alpha in part.alpha],
            [shift for part in parts for shift in part.shift or [0.0] * len(part.weight)],
        )

    def utilities(self) -> Utilities:
        plain = Utilities.of(self.weight, self.alpha, self.shift)
        for reference in filter(None, self.own or ()):
            curve_of(reference)
        return MixedUtilities.over(plain, np.array(self.own)) if self.own else plain

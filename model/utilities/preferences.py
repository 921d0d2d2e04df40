"""Utilities as a table's columns give them, and as a config carries them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self, cast

import numpy as np
from pydantic import PlainSerializer, WrapValidator

from ..arrays import Floats
from .family import Utilities
from .mixed import MixedUtilities, curve_of

Numbers = Annotated[
    list[float],
    WrapValidator(lambda given, check: given if isinstance(given, np.ndarray) else check(given)),
    PlainSerializer(lambda given: np.asarray(given, float).tolist(), list[float]),
]
"""A config's column: a list or, from `shared`, an array until it goes to another process."""


def shared(column: Floats) -> Numbers:
    """A cohort's part of a column, without the copy that would take four times the memory."""
    return cast(Numbers, column) if len(column) > 1 else column.tolist()


@dataclass(frozen=True)
class Preferences:
    """Utilities in plain lists, which can go to another process."""

    weight: Numbers
    alpha: Numbers
    shift: Numbers | None = None
    own: list[str] | None = None

    @classmethod
    def of(cls, utilities: Utilities) -> Self:
        shift = utilities.shift.tolist() if utilities.shift.any() else None
        own = utilities.references.tolist() if utilities.has_own else None
        return cls(utilities.weight.tolist(), utilities.alpha.tolist(), shift, own)

    @classmethod
    def sharing(cls, utilities: Utilities) -> Self:
        """As `of`, for the many rows of a cohort."""
        if utilities.has_own or utilities.shift.any():
            return cls.of(utilities)
        return cls(shared(utilities.weight), shared(utilities.alpha))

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

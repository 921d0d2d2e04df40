"""The arguments and the terms of a problem's Lagrange dual function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .constraint import Constraint


@dataclass(frozen=True)
class Multipliers:
    """Those at which a round's bound was evaluated. Whatever nobody has stated is 0."""

    stated: Mapping[tuple[str, int], Mapping[str, Sequence[float]]]
    """By a seller's role and row, and then by name."""

    def prices(self, role: str, size: int) -> Floats:
        rows = (self.stated.get((role, row), {}) for row in range(size))
        return np.array([row.get("price", (0.0,))[0] for row in rows], float)

    def vector(self, role: str, row: int, name: str, size: int) -> Floats:
        values = self.stated.get((role, row), {}).get(name, ())
        return np.array(values, float) if len(values) == size else np.zeros(size)


@dataclass(frozen=True)
class DualTerms:
    flows: Floats
    """The surplus of each source, and then of each user."""
    sellers: float | None
    """The sum of all other terms. None if only the sellers' own search can tell it."""
    premises: Sequence[Constraint] = ()
    """What must hold of the data from which that search began."""

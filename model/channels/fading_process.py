"""How gains move from slot to slot. It is a function of the slot, so a crash loses nothing."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...common.aliases import formerly
from ..arrays import Floats

_RAYS = 16
"""More come closer to Rayleigh's distribution, and cost time and memory for every gain."""


@formerly(turns="doppler")
@dataclass(frozen=True)
class FadingProcess:
    """Factors on some rows of a matrix of gains."""

    rows: list[int]
    width: int
    seed: int
    doppler: float | None = None
    """The Doppler frequency, in cycles a slot."""
    trace: list[list[float]] | None = None
    """For each row, a measured factor in each slot."""
    links: bool = False
    """Whether the matrix is receivers by transmitters. A trace then moves a link's own gain."""

    def of(self, rows: range | list[int]) -> Self:
        trace = self.trace and [self.trace[row] for row in rows]
        return replace(self, rows=[self.rows[row] for row in rows], trace=trace)

    def factor(self, slot: int) -> Floats:
        """|Σ_n exp(2πi·(doppler·slot·cos θ_n + φ_n))|² / rays, times the trace's value."""
        factor = np.ones((len(self.rows), self.width))
        if self.doppler is not None and self.rows:
            cosine, phase = self._rays
            angle = 2 * np.pi * (self.doppler * slot * cosine + phase)
            factor = (np.cos(angle).sum(axis=2) ** 2 + np.sin(angle).sum(axis=2) ** 2) / _RAYS
        if self.trace:
            measured = np.array([values[slot % len(values)] for values in self.trace])
            factor *= np.where(np.eye(self.width), measured, 1) if self.links else measured[:, None]
        return factor

    @cached_property
    def _rays(self) -> tuple[Floats, Floats]:
        """Clarke's model of Rayleigh fading: cos θ and φ, for rays from all around.

        A row's draws depend on its number alone, whichever agent holds it.
        """
        first, stream = min(self.rows), np.random.PCG64([self.seed, _RAYS])
        stream.advance(first * self.width * _RAYS * 2)
        shape = (max(self.rows) - first + 1, self.width, _RAYS, 2)
        draws = np.random.Generator(stream).random(shape)[np.array(self.rows) - first]
        return np.cos(np.pi * (np.arange(_RAYS) + draws[..., 0]) / _RAYS), draws[..., 1]

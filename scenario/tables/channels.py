"""Drawn radio channels: multipath fading over subcarriers, and users placed in a cell."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...model.arrays import Floats
from ..validation import Positive, Strict

Exponent = Annotated[float, Field(ge=0, le=10)]
_Decibels = Annotated[float, Field(ge=-300, le=300)]


class Multipath(Strict):
    """Rayleigh paths, with a mean gain of 1. The defaults are Yang and Jordan's urban channel."""

    spacing: Positive = 20e3
    delays: list[Annotated[float, Field(ge=0, le=1)]] = Field(
        default=[0, 0.2e-6, 0.5e-6, 1.6e-6, 2.3e-6, 5e-6], min_length=1, max_length=100
    )
    powers: list[_Decibels] = [1, 0.3, 0.6, -0.6, -0.8, -1]

    @model_validator(mode="after")
    def _paths_agree(self) -> Self:
        if len(self.delays) != len(self.powers):
            raise ValueError(f"{len(self.delays)} delays, but {len(self.powers)} powers")
        return self

    def draw(self, random: np.random.Generator, rows: int, columns: int) -> Floats:
        power = 10 ** (np.array(self.powers) / 10)
        real, imaginary = random.normal(0, np.sqrt(power / power.sum() / 2), (2, rows, len(power)))
        phase = np.exp(-2j * np.pi * self.spacing * np.outer(self.delays, np.arange(columns)))
        return np.abs((real + 1j * imaginary) @ phase) ** 2


class Placement(Strict):
    """Users spread evenly over a disc, with a gain that falls as a power of the distance."""

    edge_gain: Positive = 1
    exponent: Exponent = 3.5
    nearest: Annotated[float, Field(ge=1e-6, le=1)] = 0.05
    """The least distance, as a fraction of the radius."""
    shadowing: Annotated[float, Field(ge=0, le=30)] = 0

    def draw(self, random: np.random.Generator, rows: int, columns: int) -> Floats:
        distance = np.sqrt(random.uniform(self.nearest**2, 1, (rows, 1)))
        shadow = 10 ** (random.normal(0, self.shadowing, (rows, 1)) / 10)
        return np.repeat(self.edge_gain * shadow / distance**self.exponent, columns, axis=1)


CHANNELS = {"multipath": Multipath, "placed": Placement}

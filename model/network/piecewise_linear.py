"""Concave worth as a staircase, for a linear program. The steps are finest around a guess."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats

_DISTANCES = np.geomspace(1e-6, 20, 32)
_FACTORS = np.concatenate([[0], np.exp(-_DISTANCES[::-1]), np.exp(_DISTANCES)])

STEPS = len(_FACTORS) - 1


@dataclass(frozen=True)
class Stairs:
    """Steps by flows. Any part of a step's size may be taken, at a constant worth a unit."""

    worth: Floats
    size: Floats


def edges_around(guess: Floats) -> Floats:
    return _FACTORS[:, None] * guess

"""`--method paper`: rate targets by the Perron vectors, with Foschini and Miljanic's power control.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks", (12) and
Algorithm 2. F_ij = G_ij / G_ii for j ≠ i, and M(R) = diag(e^R)·F. The rate targets R are feasible
when M's Perron eigenvalue ρ is at most 1. With its right and left vectors u and v:

    n_i = u_i·v_i / (u·v)                   the normal of the feasible region
    δ_i = U_i' / Σ_j U_j' / n_i - 1
    R ← R + γ·δ
    R ← R - ln ρ(M(R))                      back onto the boundary
    ln P_i ← ln P_i + (R_i - x_i) / 2       at each user, whose measured rate is x_i
"""

import numpy as np

from ...model.arrays import Floats
from ...model.channels.perron import perron
from ...model.utilities.family import Utilities

_HALVINGS = 40
"""Of one step. Each costs an eigenvalue problem, and after 40 the gain is lost in rounding."""
_ARMIJO = 0.3
"""The part of the predicted gain that a step must reach. Less admits steps that overshoot."""


@np.errstate(all="ignore")
def next_targets(
    target: Floats, relative_gain: Floats, utilities: Utilities, step: float, *, backtrack: bool
) -> tuple[Floats, float]:
    """The new R, and the γ that led there. Backtracking starts from at most twice the last γ."""
    matrix = np.exp(target)[:, None] * relative_gain
    normal = perron(matrix)[1] * perron(matrix.T)[1]
    marginal = marginal_utility(utilities, target)
    direction = marginal / marginal.sum() / np.maximum(normal / normal.sum(), 1e-300) - 1
    if not backtrack:
        return onto_boundary(target + step * direction, relative_gain), step
    length = min(2 * step, 1 / max(np.abs(direction).max(), 1))
    for _ in range(_HALVINGS):
        trial = onto_boundary(target + length * direction, relative_gain)
        gain = utilities.value(trial).sum() - utilities.value(target).sum()
        if trial.min() > 0 and gain >= _ARMIJO * length * marginal @ direction:
            return trial, length
        length /= 2
    return target, step


@np.errstate(all="ignore")
def onto_boundary(target: Floats, relative_gain: Floats) -> Floats:
    target = np.clip(target, -100, 100)
    return np.clip(target - np.log(perron(np.exp(target)[:, None] * relative_gain)[0]), -100, 100)


def marginal_utility(utilities: Utilities, target: Floats) -> Floats:
    """A constant step may take a target below 0, where U' has no value."""
    return utilities.marginal(np.maximum(target, 1e-6))


def foschini_miljanic_step(target: float, rate: float) -> float:
    """The change in ln P. It is half of (12), which would cycle when M is periodic."""
    return (target - rate) / 2

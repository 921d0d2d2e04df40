"""How a source splits its rate between its routes: a proximal step on their prices q alone.

    x = argmax  U(Σ x_j) - Σ q_j·x_j - Σ (x_j - x̄_j)² / 2τ_j      for x ≥ 0, min ≤ Σ x_j ≤ max

So x_j = max(0, x̄_j + τ_j·(λ - q_j)), where λ is U' unless a bound holds. Given the routes in use,
that leaves one equation in their sum. Routes whose rates come out below 0 are dropped and the rest
solved again, as in Michelot's projection on a simplex. λ only falls, so none comes back.
"""

import numpy as np

from ..arrays import Floats
from ..utilities.family import Utilities
from ..utilities.own import falling_root
from .multipath import MultipathSources

_NEWTON_STEPS = 40
"""At most. Fewer than eight usually reach the precision of floating point."""


@np.errstate(all="ignore")
def proximal_split(
    sources: MultipathSources,
    least: Floats,
    most: Floats,
    centre: Floats,
    step: Floats,
    price: Floats,
) -> Floats:
    sets, utilities = sources.sets, sources.utilities
    if len(price) == len(most):
        return np.clip(_proximal_rate(utilities, centre, step, price), least, most)
    # Prices are counted from the cheapest, so that a long step cannot cancel the rate's digits.
    cheapest = sets.least(price)
    start = centre - step * (price - cheapest[sets.source])
    while True:
        base, slope = sets.total(np.where(step > 0, start, 0)), sets.total(step)
        total = np.clip(_proximal_rate(utilities, base, slope, cheapest), least, most)
        rate = np.where(step > 0, start + step * ((total - base) / slope)[sets.source], 0)
        if not (unused := rate < 0).any():
            rate = np.nan_to_num(rate)
            return rate * np.nan_to_num(total / sets.total(rate), posinf=0)[sets.source]
        step = np.where(unused, 0, step)


def _proximal_rate(utilities: Utilities, centre: Floats, step: Floats, price: Floats) -> Floats:
    """The x ≥ 0 at which x = centre + step·(U'(x) - price)."""
    if utilities.has_own:
        return falling_root(lambda x: centre + step * (utilities.marginal(x) - price) - x, price)
    alpha, weight, offset = utilities.alpha, step * utilities.weight, centre - step * price
    if not alpha.any():
        return np.maximum(centre + step * (utilities.weight - price), 0)
    root = np.hypot(offset, 2 * np.sqrt(weight))
    rate = np.where(offset > 0, (offset + root) / 2, 2 * weight / (root - offset))
    rate = np.where(alpha == 0, np.maximum(offset + weight, 0), rate)
    if (rows := np.flatnonzero((alpha != 0) & (alpha != 1))).size:
        log_weight = np.log(step[rows]) + np.log(utilities.weight[rows])
        rate[rows] = _power_root(offset[rows], log_weight, alpha[rows])
    return rate


def _power_root(offset: Floats, log_weight: Floats, alpha: Floats) -> Floats:
    """The root of x + offset⁻ = offset⁺ + weight·x^-α, by Newton's method on the logarithms.

    Their difference is monotone, and convex or concave in ln x, so any start converges.
    """
    below, above = np.log(np.maximum(-offset, 0)), np.log(np.maximum(offset, 0))
    log_rate = log_weight / (1 + alpha)
    for _ in range(_NEWTON_STEPS):
        pull = log_weight - alpha * log_rate
        left, right = np.logaddexp(log_rate, below), np.logaddexp(pull, above)
        move = (right - left) / (np.exp(log_rate - left) + alpha * np.exp(pull - right))
        log_rate = log_rate + move
        if not np.any(np.abs(move) > 1e-8):
            break
    return np.exp(log_rate)

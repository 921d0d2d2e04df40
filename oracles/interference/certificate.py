"""A feasible allocation and a true bound for `interference`, by the air's formula."""

import numpy as np

from ...model.arrays import Floats
from ...model.interference.certificate import certify
from ...model.interference.problem import InterferenceProblem
from ..certificate import conjugate, upper_sum
from ..solution import Solution


@np.errstate(all="ignore")
def certify_powers(problem: InterferenceProblem, log_power: Floats, marginal: Floats) -> Solution:
    """Without noise only the ratios matter, so the powers are scaled to meet a cap, or 1."""
    utilities, cap, power = problem.utilities, problem.max_power, np.exp(log_power)
    if problem.noise.any():
        headroom = np.log(cap / (power := np.minimum(power, cap)))
    else:
        power /= np.max(power / np.where(cap < np.inf, cap, 1), initial=0)
        headroom = 0 * power
    least = np.where(utilities.alpha == 0, utilities.weight, 0)
    rate, price, term = certify(problem.gain, problem.noise, power, marginal, least, headroom)
    return Solution(
        {"rate": rate, "power": power},
        float(utilities.value(rate).sum()) if np.all(rate >= 0) else -np.inf,
        upper_sum(conjugate(utilities, price, np.full(len(rate), 1e300)), term),
        float(utilities.payment(rate).sum()),
        {},
    )

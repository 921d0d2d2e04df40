"""A feasible allocation and a true bound for `spectrum`, with none of the agents' formulas.

For any prices λ of rate and μ of power, the optimum is at most

    Σ_i max_x (U_i(x) - λ_i·x) + Σ_j ν_j + μ·P_max
    where ν_j = max_i max_P (λ_i·ln(1 + g_ij·P) - μ·P)
"""

import numpy as np
from scipy.special import lambertw

from ...model.arrays import Floats
from ...model.spectrum.problem import SpectrumProblem
from ..certificate import break_even_price, conjugate, upper_sum, water_filling_value
from ..solution import Solution


@np.errstate(all="ignore")
def rate_prices(problem: SpectrumProblem, band_price: Floats, power_price: float) -> Floats:
    """λ_i = min_j μ·e^s / g_ij, with s = 1 + W((ν_j·g_ij / μ - 1) / e): the least cost of rate."""
    gain = problem.radio.snr
    argument = np.maximum((band_price * gain / power_price - 1) / np.e, -0.36787944117144)
    price = power_price * np.exp(1 + np.real(lambertw(argument))) / gain
    return np.where(problem.radio.reachable, price.min(axis=1), 0)


@np.errstate(all="ignore")
def certify(
    problem: SpectrumProblem, share: Floats, power: Floats, power_price: float, rate_price: Floats
) -> Solution:
    """Shares and weighted powers are scaled to the supply, so only their proportions matter."""
    radio, utilities = problem.radio, problem.utilities
    share, power = np.maximum(share, 0), np.maximum(power, 0)
    share = share / np.maximum(share.sum(axis=0), 1e-300)
    power = power / max(power.sum(), 1e-300) * radio.power
    rate = radio.rate(share, power)
    rate_price = break_even_price(rate_price, power_price, radio.snr.max(axis=1))
    level = rate_price[:, None] / np.float64(power_price)
    band_price = power_price * water_filling_value(level, radio.snr).max(axis=0, initial=0)
    surplus = conjugate(utilities, rate_price, radio.ceiling())
    shape = problem.quantities["share"].shape
    power = power / problem.power_weight[:, None]
    return Solution(
        {"rate": rate, "share": share.reshape(shape), "power": power.reshape(shape)},
        float(utilities.value(rate).sum()),
        upper_sum(surplus, band_price, power_price * radio.power),
        float(utilities.payment(rate).sum()),
        {("base-station", 0): power_price},
    )

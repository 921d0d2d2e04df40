"""A feasible allocation and a true bound for `bidding`.

The powers above P_min, which is 1/g or with `shannon` 0, are scaled to fill the budget. Any λ and μ
bound the optimum by the dual function:

    Σ_i max_x (U_i(x) - λ_i·x) + Σ_i max_P (λ_i·ln(1 + g_i·P) - μ·P) + μ·(P_max - Σ_i P_min,i)
"""

import numpy as np

from ...model.arrays import Floats
from ...model.bidding.problem import BiddingProblem
from ..certificate import break_even_price, conjugate, upper_sum, water_filling_value
from ..solution import Solution


@np.errstate(all="ignore")
def certify(
    problem: BiddingProblem, power: Floats, rate_price: Floats, power_price: float
) -> Solution:
    users, gain = problem.users, problem.users.gain
    least = np.zeros_like(gain) if users.shannon else 1 / gain
    extra = np.maximum(power - least, 0)
    power = least + extra * (problem.power - least.sum()) / max(extra.sum(), 1e-300)
    rate = users.rate(power)
    rate_price = break_even_price(rate_price, power_price, gain)
    # High-SNR power is Shannon power plus 1/gain, which must be paid for in any case.
    bound = upper_sum(
        conjugate(users.utilities, rate_price, users.rate(np.full_like(gain, problem.power))),
        power_price * water_filling_value(rate_price / np.float64(power_price), gain),
        power_price * (problem.power - least.sum()),
    )
    return Solution(
        {"rate": rate, "power": power},
        float(users.utilities.value(rate).sum()),
        bound,
        float(users.utilities.payment(rate).sum()),
        {("base-station", 0): power_price},
    )

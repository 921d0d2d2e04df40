"""Iterative bidding: the method `paper`.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks",
Algorithm 1. All bids λ start at 1. Then, for each user i in turn:

    μ = Σ_j λ_j / P_max                             (8), the base station's price of power
    λ_i solves g_i·λ_i / exp(U_i'⁻¹(λ_i)) = μ       (9), the user's bid

With x_i = U_i'⁻¹(λ_i), (9) is the same as these three steps:

    x_i solves U_i'(x_i) = μ·exp(x_i) / g_i
    P_i = exp(x_i) / g_i
    λ_i = μ·P_i

Each user is granted the power λ_i / μ. `InTurnBaseStation` keeps the turns.
"""

from ...model.arrays import Floats
from ...model.bidding.best_response import Bidders
from ...protocol.messages import TINY
from ..core.agent import bounded


def power_price(sum_of_bids: float, budget: float) -> float:
    """(8)."""
    return bounded(sum_of_bids / budget, TINY)


def best_bid(users: Bidders, price: float) -> tuple[Floats, Floats, Floats]:
    """(9): the rate, the power and the bid."""
    rate = users.best_rate(price)
    power = users.power(rate)
    return rate, power, price * power

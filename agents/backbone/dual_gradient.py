"""Dual gradient descent on the links' prices: the method `paper`.

Chiang and Bell, "Balancing Supply and Demand of Bandwidth in Wireless Cellular Networks",
Algorithm 3. With q the sum of the prices p on a flow's route, and y a link's load:

    x_s = U_s'⁻¹(q_s) = (w_s / q_s)^(1/α_s)     (21), at each source
    r'_i = max(0, θ·r_i - q_i)                  (22), the reward for the greedy allocation
    h_l = c_l - y_l                             (23), the virtual buffer
    p_l ← max(0, p_l - γ·h_l)                   (24), at each link

The other methods replace (24) alone.
"""

import numpy as np

from ...model.arrays import Floats
from ..core.agent import Context, bounded
from .traffic import Traffic


def source_rate(weight: Floats, alpha: Floats, path_price: Floats) -> Floats:
    """(21)."""
    return (weight / path_price) ** (1 / alpha)


def net_reward(reward: Floats, path_price: Floats) -> Floats:
    """(22)."""
    return np.maximum(reward - path_price, 0)


def gradient_step(price: float, traffic: Traffic, *, step: float, context: Context) -> float:
    """(23) and (24). In async mode, the mean age of the replies damps γ."""
    virtual_buffer = traffic.capacity - traffic.totals.demand
    return bounded(price - step * virtual_buffer / context.damping(traffic.totals.age), least=0.0)

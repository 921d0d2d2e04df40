"""A feasible allocation and a true bound for `interference`, derived apart from the air's.

Let S_ij be transmitter j's share of what receiver i hears at the given powers, and let other powers
differ from those by Δ = ln(P' / P). The noise is one more transmitter, with Δ = 0. By Jensen,

    x_i(P') ≤ x_i + Δ_i - Σ_j S_ij·Δ_j,     so for any λ ≥ 0
    optimum ≤ Σ_i max_x (U_i(x) - λ_i·x) + λ·x + max b·Δ,     b = λ - Sᵀ·λ

The air looks for a λ with b ≥ 0. Here λ is taken as it comes, and Δ is bounded instead:

    Δ_j - Δ_i ≤ x_i - ln S_ij               or j alone would push x_i below 0
    Δ_i ≤ ln(P_max,i / P_i)

These are lengths in a graph, and its shortest paths to and from one node bound every Δ.
"""

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from ...model.arrays import Floats
from ...model.channels.perron import crosstalk, groups
from ...model.interference.problem import InterferenceProblem
from ..certificate import conjugate, upper_sum
from ..solution import Solution


@np.errstate(all="ignore")
def certify_powers(problem: InterferenceProblem, log_power: Floats, price: Floats) -> Solution:
    """Without noise only the ratios matter, so the powers are scaled to meet a cap, or 1."""
    utilities, cap, power = problem.utilities, problem.max_power, np.exp(log_power)
    if problem.noise.any():
        power = np.minimum(power, cap)
    else:
        power /= np.max(power / np.where(cap < np.inf, cap, 1), initial=0)
    signal, received = problem.gain.diagonal() * power, crosstalk(problem.gain) * power
    rate = np.log(signal / (received.sum(axis=1) + problem.noise))
    price = np.maximum(price, np.where(utilities.alpha == 0, utilities.weight * (1 + 1e-15), 0))
    if problem.noise.any():
        heard = np.column_stack([received, problem.noise])
        earned = [_most_earned(signal, heard, price, np.log(cap / power))]
    else:  # Those who disturb a group from outside could fall silent.
        earned = [
            _most_earned(signal[group], received[np.ix_(group, group)], price[group])
            for group in groups(received)
        ]
    return Solution(
        {"rate": rate, "power": power},
        float(utilities.value(rate).sum()) if np.all(rate >= 0) else -np.inf,
        upper_sum(conjugate(utilities, price, np.full(len(rate), 1e300)), *earned),
        float(utilities.payment(rate).sum()),
        {},
    )


def _most_earned(
    signal: Floats, heard: Floats, price: Floats, headroom: Floats | None = None
) -> float:
    """λ·x + max b·Δ. With a headroom, the last column of `heard` is the noise, and Δ = 0 there.

    Without, b sums to 0, so any one Δ may be taken as 0.
    """
    users, total = len(signal), heard.sum(axis=1)
    surplus = price - price / total @ heard[:, :users]
    length, root = np.log(signal[:, None] / heard), int(price.argmax())
    if headroom is not None:
        length, root = np.vstack([length, [*headroom, np.inf]]), users
    rise, fall = (
        dijkstra(csgraph_from_dense(np.maximum(way, 0), null_value=np.inf), indices=root)[:users]
        for way in (length, length.T)
    )
    return float(price @ np.log(signal / total) + np.maximum(surplus * rise, -surplus * fall).sum())

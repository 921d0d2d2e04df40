"""The dual bound of `interference`.

A rate is concave in ln P, and so lies below its tangent at the present powers. With S_ij the part
of I_i that comes from link j, the Jacobian is I - S. So for any λ ≥ 0 with (I - S)ᵀ·λ = μ ≥ 0:

    optimum ≤ Σ_i max_x (U_i(x) - λ_i·x) + λ·x(P) + Σ_i μ_i·ln(P_max,i / P_i)

The users work out the first sum, and `certify` the rest. With noise, it picks μ near (I - S)ᵀ·U' on
the links nearest to their caps, and 0 elsewhere. Without, μ = 0 and λ is a Perron vector of Sᵀ.
"""

import numpy as np

from ..arrays import Floats
from ..channels.perron import crosstalk, groups, solve_or_nan


@np.errstate(all="ignore")
def certify(
    gain: Floats, noise: Floats, power: Floats, marginal: Floats, least: Floats, headroom: Floats
) -> tuple[Floats, Floats, float]:
    """The rates x(P), the prices λ, and the bound's last two terms.

    `headroom` is ln(P_max / P). λ is scaled to stay above `least`, the weight of a linear utility,
    since below that the user's term is unbounded.
    """
    cross = crosstalk(gain)
    interference = cross @ power + noise
    rate = np.log(gain.diagonal() * power / interference)
    cap_price, price, term = np.zeros(len(gain)), np.zeros(len(gain)), 0.0
    if noise.any():
        fraction = cross * power / interference[:, None]
        net = marginal - fraction.T @ marginal
        for group in groups(cross):
            nearest = group[headroom[group] <= headroom[group].min() + 1e-5]
            cap_price[nearest] = np.maximum(net[nearest], 1e-12 * marginal[nearest])
            cap_price[nearest] *= max(net[group].sum() / cap_price[nearest].sum(), 1e-3)
        price = solve_or_nan(np.eye(len(gain)) - fraction.T, cap_price)
    for group in groups(cross, "weak" if noise.any() else "strong"):
        tangent = rate[group]
        if not noise.any():  # Those who disturb the group from outside could fall silent.
            inside = cross[np.ix_(group, group)] * power[group]
            tangent = np.log(gain.diagonal()[group] * power[group] / inside.sum(axis=1))
            inside /= inside.sum(axis=1, keepdims=True)
            total = np.full(len(group), marginal[group].sum())
            price[group] = solve_or_nan(np.eye(len(group)) - inside.T + 1, total)
        scale = np.max(least[group] / price[group]) * (1 + 1e-14) if least[group].any() else 1
        scale = scale if least[group].all() else max(scale, 1)
        price[group] *= scale
        term += price[group] @ tangent + scale * np.nansum(cap_price[group] * headroom[group])
    return rate, price, float(term) if np.all(price >= 0) else np.inf

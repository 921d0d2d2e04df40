"""The dual bound of `interference`.

A rate is concave in ln P, and so lies below its tangent at the present powers. With S_ij the part
of I_i that comes from link j, the Jacobian is I - S. So for any λ ≥ 0 with (I - S)ᵀ·λ = μ ≥ 0:

    optimum ≤ Σ_i max_x (U_i(x) - λ_i·x) + λ·x(P) + Σ_i μ_i·ln(P_max,i / P_i)

The users work out the first sum, and `certify` the rest. With noise, it picks μ near (I - S)ᵀ·U' on
the links nearest to their caps, and 0 elsewhere. Without, μ = 0 and λ is a Perron vector of Sᵀ.
Leaving out some interference only raises rates, so groups that hardly meet are bounded apart.
"""

import numpy as np

from ..arrays import Floats
from ..channels.perron import crosstalk, groups, visits

_NEGLIGIBLE = 1e-10
"""The part of two links' λ below which their interference is left out. More loosens the bound. With
less, λ hangs on a balance between groups that no agent can feel."""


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
    bills = marginal[:, None] * cross * power / interference[:, None]
    cross = np.where(bills > _NEGLIGIBLE * np.minimum.outer(marginal, marginal), cross, 0)
    price, term = np.zeros(len(gain)), 0.0
    for group in groups(cross, "weak" if noise.any() else "strong"):
        received = cross[np.ix_(group, group)] * power[group]
        heard = received.sum(axis=1) + noise[group]
        tangent = np.log(gain.diagonal()[group] * power[group] / heard)
        shares, noise_share = received / heard[:, None], noise[group] / heard
        cap_price = _cap_prices(shares, noise_share, marginal[group], headroom[group])
        price[group] = visits(shares, noise_share, cap_price)
        if not noise.any():
            price[group] *= marginal[group].sum() / price[group].sum()
        scale = np.max(least[group] / price[group]) * (1 + 1e-14) if least[group].any() else 1
        scale = scale if least[group].all() else max(scale, 1)
        price[group] *= scale
        term += price[group] @ tangent + scale * cap_price @ headroom[group]
    return rate, price, float(term) if np.all(price >= 0) else np.inf


def _cap_prices(shares: Floats, noise_share: Floats, marginal: Floats, headroom: Floats) -> Floats:
    """μ. It sums to what the noise costs, as it does at the optimum."""
    net = np.maximum(marginal - shares.T @ marginal, 1e-12 * marginal)
    net = np.where(headroom <= headroom.min() + 1e-5, net, 0)
    return net * (marginal @ noise_share / net.sum())

"""The dual bound of `interference`."""

import numpy as np

from ..arrays import Floats
from ..channels.perron import crosstalk, groups


@np.errstate(all="ignore")
def certify(
    gain: Floats, noise: Floats, power: Floats, worth: Floats, least: Floats, headroom: Floats
) -> tuple[Floats, Floats, float]:
    """The rates at these powers, prices for rate near `worth`, and the air's term of the bound.

    A rate is concave in the log powers, and so below its tangent here. The prices are such that no
    log power changes the sum of the tangents, but for those nearest to their cap, whose `headroom`
    (in logarithms) is paid for. No price is below `least`, where a linear user's surplus begins.
    """
    cross = crosstalk(gain)
    heard = cross @ power + noise
    rate, blame = np.log(gain.diagonal() * power / heard), cross * power / heard[:, None]
    push, price, term = np.zeros(len(gain)), np.zeros(len(gain)), 0.0
    if noise.any():
        net = worth - blame.T @ worth
        for group in groups(cross):
            nearest = group[headroom[group] <= headroom[group].min() + 1e-5]
            push[nearest] = np.maximum(net[nearest], 1e-12 * worth[nearest])
            push[nearest] *= max(net[group].sum() / push[nearest].sum(), 1e-3)
        price = _solve(np.eye(len(gain)) - blame.T, push)
    for group in groups(cross, "weak" if noise.any() else "strong"):
        tangent = rate[group]
        if not noise.any():  # Those who disturb the group from outside could fall silent.
            inside = cross[np.ix_(group, group)] * power[group]
            tangent = np.log(gain.diagonal()[group] * power[group] / inside.sum(axis=1))
            inside /= inside.sum(axis=1, keepdims=True)
            price[group] = _solve(
                np.eye(len(group)) - inside.T + 1, worth[group].sum() + 0 * tangent
            )
        scale = np.max(least[group] / price[group]) * (1 + 1e-14) if least[group].any() else 1
        scale = scale if least[group].all() else max(scale, 1)
        price[group] *= scale
        term += price[group] @ tangent + scale * np.nansum(push[group] * headroom[group])
    return rate, price, float(term) if np.all(price >= 0) else np.inf


def _solve(matrix: Floats, vector: Floats) -> Floats:
    try:
        return np.linalg.solve(matrix, vector).astype(float)
    except np.linalg.LinAlgError:
        return np.full_like(vector, np.nan)

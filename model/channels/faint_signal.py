"""Water-filling that stays exact where a signal is far below the noise.

With the depth u = ln(g·B·λ / (μ·ln 2)), the best response of radio.py on one subcarrier is

    Φ = μ/g·φ(u)        φ(u) = 1 + (u - 1)·e^u for u > 0, and 0 otherwise
    r = B/ln 2·φ'(u)·e^-u
    P = (φ'(u) - φ(u)) / g

At an SNR of 1e-13 the whole range of powers lies within u < 1e-13, which prices in floating point
cannot resolve. So below an edge ε, φ is continued by an exponential with the same value and slope:

    φ(u) = φ(ε)·exp(β·(u - ε))          β = φ'(ε) / φ(ε), about 2/ε

Any rate, however small, then has its own price, which is too low by a few dozen ε at most.
"""

import numpy as np

from ..arrays import Floats
from .radio import Radio, Supply

_FAINT = 1e-6
"""The SNR with all the power, below which a cell needs this. Plain water-filling is faster."""
_EDGE = 2e-8
"""ε. A narrower one is worse conditioned, and a wider one leaves a gap above 1e-6."""


def is_faint(radio: Radio) -> bool:
    return bool(np.any(radio.snr.max(axis=1) * radio.power < _FAINT))


def first_price_ratio(radio: Radio) -> Floats:
    """About the λ/μ at which each user draws an equal part of the power."""
    nats = np.log1p(radio.snr.max(axis=1) * radio.power / radio.snr.shape[1])
    depth = np.where(nats > _EDGE, nats, _EDGE * (1 + np.log(nats / _EDGE) / 2))
    return np.exp(depth) * radio.least_energy


def supply(
    radio: Radio, best_depth: Floats, power_price: float, temperature: Floats | float
) -> Supply:
    """Like `Radio.supply`, but from each user's u on its best subcarrier."""
    gain = np.maximum(radio.snr, 1e-300)
    depth = best_depth[:, None] + np.log(gain / gain.max(axis=1, keepdims=True))
    above = np.maximum(depth, _EDGE)
    value, slope = _phi(above), above * np.exp(above)
    steepness = slope / value
    decay = np.exp(steepness * (depth - above))
    nats = above * np.exp((steepness - 1) * (depth - above))
    return Supply(
        Supply.softmax(power_price * (decay * value / gain), temperature),
        radio.rate_per_nat * nats,
        decay * (slope - value) / gain,
        np.where(depth < _EDGE, (steepness - 1) * nats, 1),
    )


def _phi(u: Floats) -> Floats:
    series = u**2 * (1 / 2 + u * (1 / 3 + u * (1 / 8 + u * (1 / 30 + u / 144))))
    return np.where(u < 3e-3, series, u * np.exp(u) - np.expm1(u))

"""A cell's shares, powers and rates as a part of a conic program.

    x_k ≤ Σ_n s_kn·B·log2(1 + g_kn·P_kn / s_kn)     at a price λ_k
    Σ_kn P_kn ≤ P_max                               at a price μ
    Σ_k s_kn ≤ 1                                    at a price ν_n

s·log(1 + g·P / s) is minus the relative entropy of s and s + g·P, which is an exponential cone. The
variables are in units of an equal split, and the cone is divided by 1 + the SNR of that split, so
that the solver sees numbers near 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ..model.arrays import Floats, Ints
from ..model.channels.radio import Radio
from .conic_program import Program


class RadioSolution(NamedTuple):
    share: Floats
    power: Floats
    rate_price: Floats
    band_price: Floats
    power_price: float


def add_radio(program: Program, radio: Radio, flows: Ints) -> Callable[[], RadioSolution]:
    """Add a cell. The function returned reads its part of the solution."""
    users, subcarriers = radio.snr.shape
    share, power = (cp.Variable(radio.snr.shape, nonneg=True) for _ in range(2))
    power_unit = radio.power / radio.snr.size
    snr = radio.snr * radio.power / subcarriers
    received = cp.multiply(1 / (1 + snr), share) + cp.multiply(snr / (1 + snr), power)
    nats = cp.multiply(np.log1p(snr), share) - cp.rel_entr(share, received)
    unit = program.unit[flows]
    rate = cp.multiply(radio.rate_per_nat / users / unit, cp.sum(nats, axis=1))
    rate_price = program.require(program.scaled[flows] <= rate)
    power_price = program.require(cp.sum(power) / radio.snr.size <= 1)
    band_price = program.require(cp.sum(share, axis=0) / users <= 1)
    return lambda: RadioSolution(
        np.asarray(share.value) / users,
        np.asarray(power.value) * power_unit,
        rate_price() / unit,
        band_price(),
        float(power_price()) / radio.power,
    )

"""The Newton step of the barrier method, in time proportional to the users.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks", (4),
III-C and IV. barrier.py defines ψ, p, c and ω. Matrices are users by bands, and a vector over all
variables is a pair of them: one for the rates r, and one for the shares b.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.arrays import Floats
from ...model.utilities.family import Utilities


@dataclass(frozen=True)
class Step:
    rate: Floats
    share: Floats
    decrement: float
    """-∇ψ·Δ, the square of Newton's decrement."""
    band_price: Floats
    power_price: float
    """For the whole budget: μ·P_max."""


def newton_step(
    utilities: Utilities,
    cost: Floats,
    weight: float,
    rate: Floats,
    share: Floats,
    t: float,
    refine: bool = False,
) -> Step:
    """Solve the KKT system by block elimination.

    With s = r / b and m = ω / (1 - p), ∇²ψ = H + m / (1 - p)·∇p·∇pᵀ, where H has a block for each
    user. A has a row for each band, which sums its shares, and a last row ∇pᵀ. Then

        ∇p = (c·e^s, c·(e^s - 1) - c·e^s·s)
        -∇ψ = (t·U' + 1 / r, 1 / b) - m·∇p
        S = A·H⁻¹·Aᵀ + diag(0, ..., 0, (1 - p) / m)         the Schur complement
        S·y = A·H⁻¹·(-∇ψ) - (1 - Σ_i b_i, 0)
        Δ = H⁻¹·(-∇ψ - Aᵀ·y)
        -∇ψ·Δ = Δᵀ·H·Δ + y_last²·(1 - p) / m
        ν = y_bands / t,   μ·P_max = (m + y_last) / t

    `refine` solves for y once more, with what is left of -∇ψ - Aᵀ·y. That wins back the digits
    that cancel when t is large and 1 - p is tiny.
    """
    nats, total = rate / share, rate.sum(axis=1)
    snr = np.expm1(nats)
    slack = 1 - np.sum(cost * share * snr)
    multiplier = weight / slack
    by_rate = cost * (snr + 1)
    by_share = cost * snr - by_rate * nats
    descent_rate = t * utilities.marginal(total)[:, None] + 1 / rate - multiplier * by_rate
    descent_share = 1 / share - multiplier * by_share
    power_curvature = multiplier * by_rate * rate * nats
    solve, band_block = _invert_blocks(rate, share, power_curvature, t * utilities.curvature(total))

    def times_a(of_rate: Floats, of_share: Floats) -> Floats:
        return np.append(of_share.sum(axis=0), np.sum(by_rate * of_rate + by_share * of_share))

    schur = np.pad(band_block, (0, 1))
    schur[-1] = schur[:, -1] = times_a(*solve(by_rate, by_share))
    schur[-1, -1] += slack / multiplier
    dual = np.zeros(len(schur))
    for _ in range(2 if refine else 1):
        residual = np.append(1 - share.sum(axis=0), dual[-1] * slack / multiplier)
        change = np.linalg.solve(schur, times_a(*solve(descent_rate, descent_share)) - residual)
        descent_rate = descent_rate - change[-1] * by_rate
        descent_share = descent_share - change[:-1] - change[-1] * by_share
        dual += change
    step = solve(descent_rate, descent_share)
    in_blocks = np.sum(descent_rate * step[0] + descent_share * step[1])
    decrement = float(in_blocks + dual[-1] ** 2 * slack / multiplier)
    return Step(*step, decrement, np.divide(dual[:-1], t), float(multiplier + dual[-1]) / t)


def _invert_blocks(
    rate: Floats, share: Floats, k: Floats, utility_curvature: Floats
) -> tuple[Callable[[Floats, Floats], tuple[Floats, Floats]], Floats]:
    """The product with H⁻¹, and the part of A·H⁻¹·Aᵀ that is bands by bands.

    A user's block is B + u·e·eᵀ, where u = -t·U'' and e sums its rates. B has a 2 by 2 block for
    each band, diag(1 / r², 1 / b²) + m·∇²p. With k = m·c·e^s·r·s, by Sherman and Morrison:

        B⁻¹ = [r²·(1 + k), r·b·k; r·b·k, b²·(1 + k)] / (1 + 2k)
        κ = u / (1 + u·eᵀ·B⁻¹·e)
        H⁻¹·v = B⁻¹·(v - κ·e·eᵀ·B⁻¹·v)
    """
    rate_rate, share_share = (x**2 * (1 + k) / (1 + 2 * k) for x in (rate, share))
    cross = rate * share * k / (1 + 2 * k)
    coupling = (utility_curvature / (1 + utility_curvature * rate_rate.sum(axis=1)))[:, None]

    def solve(on_rate: Floats, on_share: Floats) -> tuple[Floats, Floats]:
        total = (rate_rate * on_rate + cross * on_share).sum(axis=1, keepdims=True)
        on_rate = on_rate - coupling * total
        return rate_rate * on_rate + cross * on_share, cross * on_rate + share_share * on_share

    return solve, np.diag(share_share.sum(axis=0)) - (cross * coupling).T @ cross

"""ADMM, as proximal message passing.

After Sreekumar, Degleris and Rajagopal, "Large-Scale Network Utility Maximization via
GPU-Accelerated Proximal Message Passing". Each link has a slack z ≥ 0, as one more flow that fills
it. With n the number of its sources, and r = 0 and z = 0 at the start:

    x_s ← argmax U_s(x) - Σ_{l ∈ s} [u_l·x + ρ/2·(x - x_s + r_l)²]
    z_l ← max(0, z_l - r_l - u_l/ρ)
    r_l ← (y_l + z_l - c_l) / (n_l + 1)         the mean residual
    u_l ← u_l + ρ·r_l

The step is ρ. It stays fixed, and there is no over-relaxation. On its way the multiplier u may be
negative, which a price may not. So a link states max(0, u) as its price, and sends the rest of
u + ρ·r beside it.
"""

from shadowprice import api


def rate(flow: api.Flow) -> float:
    price = flow.path_price + sum(flow.signals.get("correction", ()))
    return flow.utility.prox(price, flow.rate, flow.step * flow.hops)


class Price:
    def __init__(self) -> None:
        self.multiplier = self.slack = self.residual = 0.0

    def __call__(self, market: api.Market) -> tuple[float, dict[str, float]]:
        rho, multiplier = market.step, market.price if market.iteration == 1 else self.multiplier
        self.slack = max(0.0, self.slack - self.residual - multiplier / rho)
        self.residual = (market.demand + self.slack - market.supply) / (market.buyers + 1)
        self.multiplier = multiplier + rho * self.residual
        return self.multiplier, {"correction": min(self.multiplier, 0) + rho * self.residual}


algorithm = api.Algorithm(price=Price, rate=rate, step=lambda scale: scale.price / scale.rate)

"""The fast dual gradient: Nesterov's method on the prices.

Beck, Nedić, Ozdaglar and Teboulle, "An O(1/k) Gradient Method for Network Resource Allocation
Problems". Buyers give their best response to the price p. With t = 1 at the start:

    λ⁺ = max(0, p + γ·(y - c))
    t⁺ = (1 + √(1 + 4·t²)) / 2
    p  ← λ⁺ + (t - 1)/t⁺·(λ⁺ - λ)

The step is γ. An extrapolated price below 0 counts as 0.
"""

import math

from shadowprice import api


class Price:
    def __init__(self) -> None:
        self.multiplier, self.t = 0.0, 1.0

    def __call__(self, market: api.Market) -> float:
        multiplier = max(0.0, market.price + market.step * (market.demand - market.supply))
        t = (1 + math.sqrt(1 + 4 * self.t**2)) / 2
        price = multiplier + (self.t - 1) / t * (multiplier - self.multiplier)
        self.multiplier, self.t = multiplier, t
        return price


algorithm = api.Algorithm(price=Price, step=lambda scale: 1 / scale.lipschitz)

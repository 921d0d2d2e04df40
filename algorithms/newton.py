"""The dual gradient, scaled by the diagonal of the dual Hessian.

After Athuraliya and Low, "Optimization Flow Control with Newton-Like Algorithm". Buyers give their
best response, and each seller repeats:

    H = max(ε, Σ_s -1/U_s''(x_s))       by how much its demand falls as its price rises
    p ← max(0, p + γ·(y - c)/H)

The step is γ. They estimate H from the last two rounds, and here the buyers state it.
"""

from shadowprice import api


def price(market: api.Market) -> float:
    hessian = max(market.parameters["epsilon"], market.sensitivity)
    return market.price + market.step * (market.demand - market.supply) / hessian


algorithm = api.Algorithm(
    price=price, step=0.3, parameters={"epsilon": lambda scale: 1e-9 * scale.lipschitz}
)

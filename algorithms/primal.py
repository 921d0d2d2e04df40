"""The primal algorithm: sources follow the gradient, and a price is a function of the load.

After Kelly, Maulloo and Tan, "Rate Control for Communication Networks: Shadow Prices, Proportional
Fairness and Stability":

    x_s ← x_s + κ·(x_s·U_s'(x_s) - x_s·q_s)     for a log utility, x_s·U_s' is the weight
    p_l = p̄·max(0, y_l - c_l + ε·c_l) / (ε·c_l)

The step is κ. The price is the derivative of a penalty, so the fixed point is near the optimum and
not at it: a link whose optimal price is not p̄ ends under or over its capacity. The run then stops
with a gap that does not close. A smaller `epsilon` narrows that gap, and needs a smaller step.
"""

from shadowprice import api


def rate(flow: api.Flow) -> float:
    x = flow.rate or 1e-6 * flow.capacity  # At 0, x·U'(x) has no value.
    return x + flow.step * (x * flow.utility.marginal(x) - x * flow.path_price)


def price(market: api.Market) -> float:
    margin = market.parameters["epsilon"] * market.supply
    return market.parameters["price"] * max(0.0, market.demand - market.supply + margin) / margin


algorithm = api.Algorithm(
    price=price,
    rate=rate,
    step=lambda scale: 0.01 / scale.price,
    parameters={"epsilon": 0.1, "price": lambda scale: scale.price},
)

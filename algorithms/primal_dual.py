"""The primal-dual gradient method: rates climb the Lagrangian while prices descend it.

Arrow, Hurwicz and Uzawa's dynamics, as in Srikant, "The Mathematics of Internet Congestion
Control":

    x_s ← x_s + k_s·(U_s'(x_s) - q_s)           k_s = γ·x_s / U_s'(x_s)
    p_l ← max(0, p_l + h_l·(y_l - c_l))         h_l = γ·p̄ / c_l

The gains k and h may be any positive functions. These make the one step γ a pure number, given a
typical price p̄.
"""

from shadowprice import api


def rate(flow: api.Flow) -> float:
    x = flow.rate or 1e-6 * flow.capacity  # At 0, the gain would be 0 for good.
    marginal = flow.utility.marginal(x)
    return x + flow.step * x / marginal * (marginal - flow.path_price) if marginal else x / 2


def price(market: api.Market) -> float:
    gain = market.step * market.parameters["price"] / market.supply
    return market.price + gain * (market.demand - market.supply)


algorithm = api.Algorithm(
    price=price, rate=rate, step=0.2, parameters={"price": lambda scale: scale.price}
)

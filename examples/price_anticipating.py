"""Bidders on one link who anticipate what their own bids do to its price.

After Johari and Tsitsiklis, "Efficiency Loss in a Network Resource Allocation Game". The link
shares its capacity c in proportion to the bids. At the Nash equilibrium a source with a rate x has

    U'(x)·(1 - x/c) = p

where a price taker would have U'(x) = p. The sources answer with that rate, and the link, which has
n of them, moves its price until they fit:

    p ← p·(1 + step·(load - c) / (n·c))

At least 3/4 of the optimal utility remains, and price-anticipating.toml comes near that limit.
"""

from scipy.optimize import brentq

from shadowprice import api


def rate(flow: api.Flow) -> float:
    def marginal_gain(x: float) -> float:
        return flow.utility.marginal(x) * (1 - x / flow.capacity) - flow.path_price

    least = 1e-12 * flow.capacity
    return brentq(marginal_gain, least, flow.capacity) if marginal_gain(least) > 0 else 0.0


def price(market: api.Market) -> float:
    excess = (market.demand - market.supply) / (market.buyers * market.supply)
    return market.price * (1 + market.step * excess)


algorithm = api.Algorithm(price=price, rate=rate, step=0.5)

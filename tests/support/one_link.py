"""One link with log sources, whose edge of stability under delay is known."""

import math

CAPACITY, WEIGHT = 10, 4


def one_link(initial_price=0.3, **more):
    links = {"name": ["link"], "capacity": CAPACITY, "initial_price": initial_price}
    return {
        "protocol": "backbone",
        "links": {key: value for key, value in links.items() if value is not None},
        "sources": {"route": ["link"], "weight": [1, 3]},
        **more,
    }


def gradient(market):
    return market.price + market.step * (market.demand - market.supply)


def edge(m):
    """Levin and May's bound on the step, if a tick sees the answer to the price of m ticks ago."""
    return 2 * math.sin(math.pi / (4 * m - 2)) * WEIGHT / CAPACITY**2

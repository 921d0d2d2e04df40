"""The price is the queueing delay, as in TCP Vegas and FAST. It needs free mode.

After Low, Peterson and Wang, "Understanding TCP Vegas: A Duality Model". Sources give their best
response, and a link with the backlog b does nothing but queue:

    b ← max(0, b + (y - c)·dt)
    p = γ·b/c

So p follows the dual gradient with the step γ·dt/c. The step γ is the price of a second of delay.
At γ = 1, a log source keeps as much traffic in the queues as its weight.
"""

from shadowprice import api


def price(market: api.Market) -> float:
    return market.step * (market.queue or 0.0) / market.supply


algorithm = api.Algorithm(price=price, step=1.0)

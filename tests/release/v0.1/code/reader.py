from shadowprice.api import Market


def thorough(market: Market) -> float:
    """A damped Newton step, which reads every field."""
    assert market.iteration >= 1 and market.bids > 0
    pace = market.step / max(market.elasticity, 1) / (1 + market.age)
    return market.price * (market.demand / market.supply) ** pace

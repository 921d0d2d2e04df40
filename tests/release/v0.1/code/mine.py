import math

from shadowprice.api import Market


class Cautious:
    """Steps in the logarithm of the price, which halve whenever demand crosses supply."""

    def __init__(self) -> None:
        self.gain = 1.0
        self.last_excess = 0.0

    def __call__(self, market: Market) -> float:
        excess = math.log(market.demand / market.supply)
        if excess * self.last_excess < 0:
            self.gain = max(self.gain / 2, 0.05)
        else:
            self.gain = min(self.gain * 1.2, 1.0)
        self.last_excess = excess
        return market.price * math.exp(self.gain * excess)

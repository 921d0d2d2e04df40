"""Async mode."""

from collections.abc import Sequence
from typing import Generic

from ...protocol.messages import Quote
from .exchange import Exchange, R

_STEPS_A_ROUND = 50


class Freshest(Generic[R]):
    """Async mode: the newest word from each peer, and whether enough is new to act on.

    A trader acts when half of its peers have spoken, so the slower half holds nobody up, and
    prices flow no faster than answers come back.
    """

    def __init__(self, step_limit: int) -> None:
        self.exchange: Exchange[R] = Exchange(step=0)
        self.steps = 0
        self.has_news = False
        self._idle = True
        self._step_limit = self._pause_at = step_limit
        self._new_prices: set[str] = set()
        self._current_replies: set[str] = set()

    @property
    def paused(self) -> bool:
        return self.steps >= self._pause_at

    def begin_round(self, buyers: dict[str, int]) -> None:
        """A new round allows more steps: while the monitor rests or is stuck, prices rest too."""
        self._idle |= self.paused or not buyers
        self._pause_at = min(self.steps + _STEPS_A_ROUND, self._step_limit)
        replies = self.exchange.replies
        self.exchange.replies = {peer: replies[peer] for peer in replies if peer in buyers}

    def hear_price(self, price: Quote) -> None:
        last = self.exchange.prices.get(price.sender)
        if last is None or (price.round, price.step or 0) > (last.round, last.step or 0):
            self.exchange.prices[price.sender] = price
            self._new_prices.add(price.sender)

    def hear_reply(self, buyer: str, reply: R) -> None:
        last, age = self.exchange.replies.get(buyer), self.exchange.age(reply)
        if age >= 0 and (last is None or age <= self.exchange.age(last)):
            self.exchange.replies[buyer] = reply
            self.has_news = True
            if age == 0:
                self._current_replies.add(buyer)

    def has_quorum(self, sellers: int, buyers: int) -> bool:
        if len(self.exchange.prices) < sellers:
            return False
        if buyers:
            return not self.paused and (self._idle or 2 * len(self._current_replies) >= buyers)
        return 2 * len(self._new_prices) >= sellers > 0

    def acted(self, offers: Sequence[Quote]) -> Sequence[Quote]:
        """Number the new offers, and start to count news afresh."""
        self.has_news = False
        self._new_prices.clear()
        self._current_replies.clear()
        if offers:
            self._idle = False
            self.exchange.step = self.steps = self.steps + 1
            self.exchange.offers = [o.model_copy(update={"step": self.steps}) for o in offers]
        return self.exchange.offers if offers else []

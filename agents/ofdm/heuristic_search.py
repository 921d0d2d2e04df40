"""Yang and Jordan's Heuristic Search (Tables 3 and 5) and its sequential form (Tables 4 and 5).

The whole search is one round. The power module learns each user's tangent rate and slope, and
asks what a step is worth whenever every user has reached its tangent rate.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import Grants
from ...protocol.bidding import Bid
from ...protocol.messages import TINY, Question
from ...protocol.ofdm import ValueQuestion
from ...protocol.pricing import Load, Price
from ..core.agent import Context
from ..core.exchange import Exchange
from ..core.inner_loop import InnerLoopSteps
from ..core.local_terms import LocalTerms
from .power_module import RateSeller, RateSellerConfig

_POWER_STEPS = 4000
_STEPS_A_QUESTION = 32

T = TypeVar("T")
_Asking = Generator[Sequence[Question], dict[str, Any], T]
_Steps = list[tuple[float, float]]


class HeuristicConfig(RateSellerConfig):
    sequential: bool

    def build(self, context: Context) -> "HeuristicSearch":
        return HeuristicSearch(self, context)


class _Chooser:
    """The rule that all three tables share, for who gets the next subcarrier or step of power."""

    def __init__(self, users: list[str], ask: Callable[[str, _Steps], Question]) -> None:
        self._users, self._ask = users, ask
        self._tangent_rate, self._tangent_slope = np.zeros((2, len(users)))
        self._values: list[dict[tuple[float, float], float]] = [{} for _ in users]

    def learn_tangents(self) -> _Asking[None]:
        responses = yield [self._ask(user, []) for user in self._users]
        for row, user in enumerate(self._users):
            if tangent := responses[user].tangent:
                self._tangent_rate[row], self._tangent_slope[row] = tangent.rate, tangent.price

    def choose(self, rate: Floats, more: Floats, ahead: Callable[[int], _Steps]) -> _Asking[int]:
        """`ahead` gives the steps that a user may face next, so that one question serves many."""
        short = (rate < self._tangent_rate) & (more > 0)
        if short.any():
            return int(np.where(short, self._tangent_slope * more, -1).argmax())
        steps = list(zip(rate.tolist(), more.tolist(), strict=True))
        unknown = {
            row: list(dict.fromkeys([step, *ahead(row)]))
            for row, step in enumerate(steps)
            if step[1] > 0 and step not in self._values[row]
        }
        if unknown:
            responses = yield [self._ask(self._users[row], asked) for row, asked in unknown.items()]
            for row, asked in unknown.items():
                self._values[row] = dict(
                    zip(asked, responses[self._users[row]].values, strict=False)
                )
        return int(np.argmax([self._values[row].get(step, -1) for row, step in enumerate(steps)]))


def assign_subcarriers(radio: Radio, chooser: _Chooser, *, sequential: bool) -> _Asking[Ints]:
    """Table 3, or Table 4. Either supposes equal power on all subcarriers."""
    users, subcarriers = radio.snr.shape
    offered = radio.rate_per_nat * np.log1p(radio.snr * radio.power / subcarriers)
    rate, owner = np.zeros(users), np.full(subcarriers, -1)

    def ahead(user: int) -> _Steps:
        free = offered[user, owner < 0]
        coming = (free if sequential else -np.sort(-free))[:_STEPS_A_QUESTION]
        return [(rate.item(user), more) for more in coming.tolist()]

    for turn in range(subcarriers):
        wanted = np.full(users, turn) if sequential else offered.argmax(axis=1)
        more = offered[np.arange(users), wanted]
        user = yield from chooser.choose(rate, more, ahead)
        owner[wanted[user]], offered[:, wanted[user]] = user, -1
        rate[user] += more[user]
    return owner


def schedule_rates(radio: Radio, chooser: _Chooser, owner: Ints) -> _Asking[Floats]:
    """Table 5. Where a user would put its next step of power does not depend on the others."""
    users, step = len(radio.snr), radio.power / _POWER_STEPS
    gains, places = (
        np.zeros((users, _POWER_STEPS + 1)),
        np.zeros((users, _POWER_STEPS + 1), np.intp),
    )
    for user in np.unique(owner):
        held = np.flatnonzero(owner == user)
        snr = radio.snr[user, held, None] * step
        gain = radio.rate_per_nat * np.log1p(snr / (1 + snr * np.arange(_POWER_STEPS + 1)))
        best = np.argpartition(-gain, _POWER_STEPS, axis=None)[: _POWER_STEPS + 1]
        best = best[np.argsort(-gain.flat[best], kind="stable")]
        gains[user], places[user] = gain.flat[best], held[best // (_POWER_STEPS + 1)]
    rates = np.hstack([np.zeros((users, 1)), gains.cumsum(axis=1)[:, :-1]])
    everyone, taken, power = np.arange(users), np.zeros(users, np.intp), np.zeros_like(radio.snr)

    def ahead(user: int) -> _Steps:
        coming = slice(taken[user], taken[user] + _STEPS_A_QUESTION)
        return list(zip(rates[user, coming].tolist(), gains[user, coming].tolist(), strict=True))

    for _ in range(_POWER_STEPS):
        user = yield from chooser.choose(rates[everyone, taken], gains[everyone, taken], ahead)
        power[user, places[user, taken[user]]] += step * (gains[user, taken[user]] > 0)
        taken[user] += 1
    return power


@dataclass(frozen=True)
class _Prices:
    radio: Radio
    rate_price: Floats
    power_price: float


class HeuristicSearch(RateSeller[_Prices]):
    def __init__(self, config: HeuristicConfig, context: Context) -> None:
        super().__init__(config, context)
        self._sequential = config.sequential
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._grants: Grants | None = None

    def inner_loop(self, prices: Mapping[str, Price]) -> InnerLoopSteps:
        if self._grants:
            return
        radio = self.radio(list(self.buyers), prices)
        chooser = _Chooser(
            list(self.buyers),
            lambda user, steps: ValueQuestion(**self.envelope(), to=user, steps=steps),
        )
        yield from chooser.learn_tangents()
        owner = yield from assign_subcarriers(radio, chooser, sequential=self._sequential)
        power = yield from schedule_rates(radio, chooser, owner)
        self._grants = Grants.whole(radio, power)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        """The search needs no prices, but the bound does: the rates' marginal worth."""
        assert self._grants is not None
        return self.quote({}, self._grants.rate, self.radio(list(self.buyers), prices).ceiling())

    def decide(self, exchange: Exchange[Load]) -> _Prices:
        radio = self.radio(list(self.buyers), exchange.prices)
        worth = np.array([exchange.replies[user].path_price for user in self.buyers])
        rate_price = np.minimum(worth, 1e200) * radio.reachable
        return _Prices(radio, rate_price, radio.power_price(rate_price) or TINY)

    def answer(self, plan: _Prices) -> list[Bid]:
        return [self.bid(plan.power_price, plan.radio.power)]

    @np.errstate(all="ignore")
    def settle(self, plan: _Prices, granted: Mapping[str, Any]) -> LocalTerms:
        return LocalTerms(
            plan.radio.dual_value(plan.rate_price, granted[self.base_station].price),
            grants=self.grant(list(self.buyers), plan.rate_price, self._grants),
            finished=True,
        )

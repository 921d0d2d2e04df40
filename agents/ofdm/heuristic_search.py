"""Heuristic Search (HS) and Heuristic Sequential Search (HSS): `--method hs` and `hss`.

Yang and Jordan, "Downlink User Selection and Resource Allocation for Semi-Elastic Flows in an OFDM
Cell". Both are greedy, and take one round:

    give out the subcarriers one by one, as if each had P_max / N   Table 3 (HS) or Table 4 (HSS)
    forget those rates, and give out the power in steps of ΔP       Table 5

`GreedyRule` says who gets each subcarrier and each step.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.channels.radio import Radio
from ...model.ofdm.rounding import NO_GRANTS, Grants
from ...protocol.messages import TINY, Question
from ...protocol.ofdm import ValueQuestion
from ...protocol.pricing import Load, Price
from ..core.agent import Context
from ..core.exchange import Exchange
from ..core.inner_loop import InnerLoopSteps
from .power_module import Iterate, PaperPowerModule, PowerModuleConfig

_POWER_STEPS = 4000
"""P_max / ΔP. More steps come nearer to water-filling, and take more time and questions."""
_STEPS_A_QUESTION = 32
"""More steps in one question make fewer but longer messages. No choice depends on it."""

T = TypeVar("T")
_Asking = Generator[Sequence[Question], dict[str, Any], T]
_Steps = list[tuple[float, float]]
"""Pairs of a rate x and an increment Δx."""


class GreedyRule:
    """The choice in all three tables, among users with rates x_k who would each gain Δx_k.

        argmax λ_max,k·Δx_k                     among those below their tangent rates, if any
        argmax U_k(x_k + Δx_k) - U_k(x_k)       otherwise

    λ_max,k is the tangent slope. The utilities are private, so it asks the users for both.
    """

    def __init__(self, users: list[str], ask: Callable[[str, _Steps], Question]) -> None:
        self._users, self._ask = users, ask
        self._tangent_rate, self._tangent_slope = np.zeros((2, len(users)))
        self._values: list[dict[tuple[float, float], float]] = [{} for _ in users]

    def learn_tangents(self) -> _Asking[None]:
        responses = yield [self._ask(user, []) for user in self._users]
        for row, user in enumerate(self._users):
            if tangent := responses[user].tangent:
                self._tangent_rate[row], self._tangent_slope[row] = tangent.rate, tangent.price

    def choose(self, rate: Floats, delta: Floats, ahead: Callable[[int], _Steps]) -> _Asking[int]:
        """`ahead` gives the steps that a user may face next, so that one question serves many."""
        below = (rate < self._tangent_rate) & (delta > 0)
        if below.any():
            return int(np.where(below, self._tangent_slope * delta, -1).argmax())
        steps = list(zip(rate.tolist(), delta.tolist(), strict=True))
        unknown = {
            row: list(dict.fromkeys([step, *ahead(row)]))
            for row, step in enumerate(steps)
            if step[1] > 0 and step not in self._values[row]
        }
        if unknown:
            responses = yield [self._ask(self._users[row], asked) for row, asked in unknown.items()]
            for row, asked in unknown.items():
                values = responses[self._users[row]].values
                self._values[row] = dict(zip(asked, values, strict=False))
        return int(np.argmax([self._values[row].get(step, -1) for row, step in enumerate(steps)]))


def assign_subcarriers(radio: Radio, rule: GreedyRule, *, sequential: bool) -> _Asking[Ints]:
    """Each subcarrier's owner, by Table 3, or by Table 4 if `sequential`. N times:

        n_k = user k's best free subcarrier, or in Table 4 the first free one
        Δx_k = B·log2(1 + g_kn·P_max / N) at n = n_k
        the rule chooses k, who gets n_k, and x_k ← x_k + Δx_k

    A subcarrier that is taken offers everyone a rate of -1.
    """
    users, subcarriers = radio.snr.shape
    offered = radio.rate_per_nat * np.log1p(radio.snr * radio.power / subcarriers)
    rate, owner = np.zeros(users), np.full(subcarriers, -1)

    def ahead(user: int) -> _Steps:
        free = offered[user, owner < 0]
        coming = (free if sequential else -np.sort(-free))[:_STEPS_A_QUESTION]
        return [(rate.item(user), delta) for delta in coming.tolist()]

    for turn in range(subcarriers):
        wanted = np.full(users, turn) if sequential else offered.argmax(axis=1)
        delta = offered[np.arange(users), wanted]
        user = yield from rule.choose(rate, delta, ahead)
        owner[wanted[user]], offered[:, wanted[user]] = user, -1
        rate[user] += delta[user]
    return owner


def schedule_rates(radio: Radio, rule: GreedyRule, owner: Ints) -> _Asking[Floats]:
    """The powers, by Table 5. P_max / ΔP times:

        Δx_k = max over k's subcarriers n of B·log2(1 + g_kn·ΔP / (1 + g_kn·P_kn))
        the rule chooses k, and on that subcarrier P_kn ← P_kn + ΔP, and x_k ← x_k + Δx_k

    Where a user puts its next step does not depend on the others, so each user's steps are
    ranked once, in advance.
    """
    users, step = len(radio.snr), radio.power / _POWER_STEPS
    deltas = np.zeros((users, _POWER_STEPS + 1))
    subcarriers = np.zeros_like(deltas, np.intp)
    for user in np.unique(owner):
        held = np.flatnonzero(owner == user)
        snr = radio.snr[user, held, None] * step
        added = radio.rate_per_nat * np.log1p(snr / (1 + snr * np.arange(_POWER_STEPS + 1)))
        best = np.argpartition(-added, _POWER_STEPS, axis=None)[: _POWER_STEPS + 1]
        best = best[np.argsort(-added.flat[best], kind="stable")]
        deltas[user], subcarriers[user] = added.flat[best], held[best // (_POWER_STEPS + 1)]
    rates = np.hstack([np.zeros((users, 1)), deltas.cumsum(axis=1)[:, :-1]])
    everyone, taken, power = np.arange(users), np.zeros(users, np.intp), np.zeros_like(radio.snr)

    def ahead(user: int) -> _Steps:
        coming = slice(taken[user], taken[user] + _STEPS_A_QUESTION)
        return list(zip(rates[user, coming].tolist(), deltas[user, coming].tolist(), strict=True))

    for _ in range(_POWER_STEPS):
        user = yield from rule.choose(rates[everyone, taken], deltas[everyone, taken], ahead)
        power[user, subcarriers[user, taken[user]]] += step * (deltas[user, taken[user]] > 0)
        taken[user] += 1
    return power


class HeuristicConfig(PowerModuleConfig):
    sequential: bool

    def build(self, context: Context) -> "HeuristicPowerModule":
        return HeuristicPowerModule(self, context)


class HeuristicPowerModule(PaperPowerModule[Iterate]):
    def __init__(self, config: HeuristicConfig, context: Context) -> None:
        super().__init__(config, context)
        self._sequential = config.sequential

    def conditions_changed(self) -> None:
        self._grants = NO_GRANTS

    def inner_loop(self, prices: Mapping[str, Price]) -> InnerLoopSteps:
        if self._grants is not NO_GRANTS:
            return
        radio, rule = self.radio(self.buyers, prices), GreedyRule(list(self.buyers), self._ask)
        yield from rule.learn_tangents()
        owner = yield from assign_subcarriers(radio, rule, sequential=self._sequential)
        power = yield from schedule_rates(radio, rule, owner)
        self._grants = Grants.whole(radio, power)

    def offer(self, prices: Mapping[str, Price]) -> list[Price]:
        """The search needs no prices, but the bound does: it takes λ_k = U_k'(x_k)."""
        return self.quote({}, self._grants.rate, self.radio(self.buyers, prices).ceiling())

    def decide(self, exchange: Exchange[Load]) -> Iterate:
        radio = self.radio(self.buyers, exchange.prices)
        marginal = np.array([exchange.replies[user].path_price for user in self.buyers])
        rate_price = np.minimum(marginal, 1e200) * radio.reachable
        power_price = radio.power_price(rate_price) or TINY
        return Iterate(radio, rate_price, power_price, self._grants, finished=True)

    def _ask(self, user: str, steps: _Steps) -> ValueQuestion:
        return ValueQuestion(**self.envelope(), to=user, steps=steps)

"""The air between interfering links. It is physics, not policy: it sets no power and no price.

It alone knows the whole matrix, so it also works out the part of the bound that needs that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.channels.fading_process import FadingProcess
from ...model.channels.perron import crosstalk
from ...model.interference.certificate import certify
from ...protocol.interference import Measurement, Reception, Transmission
from ...protocol.messages import HUGE
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent

_OnAir = dict[str, Transmission]


class ChannelConfig(AgentConfig):
    """Of an agent that knows the whole matrix."""

    users: list[str]
    gain: list[list[float]]
    fading: FadingProcess | None


class AirConfig(ChannelConfig):
    noise: list[float]
    sends_outgoing: bool

    def build(self, context: Context) -> "Air":
        return Air(self, context)


class Air(PricingAgent[Transmission, _OnAir]):
    hears = {"user": ["transmission"]}

    def __init__(self, config: AirConfig, context: Context) -> None:
        super().__init__(config.id, context, (), dict.fromkeys(config.users, 1))
        self._users, self._sends_outgoing = config.users, config.sends_outgoing
        self._gains = Gains(config.users, config.gain, config.fading)
        self._noise = np.array(config.noise)
        self._on_air: _OnAir = {}

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)

    @np.errstate(all="ignore")
    def offer(self, prices: Mapping[str, Any]) -> list[Measurement]:
        on_air, epoch = self._on_air, self._gains.slot or 0
        gain, cross = self._gains.all, crosstalk(self._gains.all)
        power = [on_air[u].power if u in on_air and u in self.buyers else 0 for u in self._users]
        interference, all_known = cross @ power + self._noise, self.buyers.keys() <= on_air.keys()

        def measurement(user: str, row: int) -> Measurement:
            outgoing, known = None, user in on_air if self.context.clock else all_known
            if self._sends_outgoing and (user not in on_air or on_air[user].epoch != epoch):
                outgoing = dict(zip(self._users, cross[:, row].tolist(), strict=True))
            return Measurement(
                **self.envelope(),
                to=user,
                gain=gain[row, row],
                interference=bounded(interference[row]) if known else None,
                outgoing=outgoing,
                epoch=epoch,
            )

        return list(map(measurement, self.buyers, self._gains.rows(self.buyers)))

    def decide(self, exchange: Exchange[Transmission]) -> _OnAir:
        return {user: exchange.replies[user] for user in self.buyers if user in exchange.replies}

    def learn(self, plan: _OnAir) -> None:
        self._on_air = plan

    def settle(self, plan: _OnAir, granted: Mapping[str, Any]) -> LocalTerms:
        self._on_air = self._on_air | {user: t for user, t in plan.items() if t.stands}
        rows = self._gains.rows(plan)
        reports = [(t.power, t.worth, t.least_worth, t.headroom or 0) for t in plan.values()]
        gain = self._gains.all[np.ix_(rows, rows)]
        power, marginal, *limits = np.reshape(reports, (-1, 4)).T
        rates, prices, term = certify(gain, self._noise[rows], power, marginal, *limits)
        receptions = [
            Reception(**self.envelope(), to=user, rate=bounded(x, -HUGE), price=bounded(price))
            for user, x, price in zip(plan, rates, prices, strict=True)
        ]
        return LocalTerms(term, grants=receptions).at(power=power, marginal=marginal)

"""The air between interfering links. It is physics, not policy: it sets no power and no price.

It alone knows the whole matrix, so it also works out the part of the bound that needs that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.motion import Motion
from ..model.perron import crosstalk
from ..model.problems.interference import certify
from ..protocol.interference import Measurement, Reception, Transmission
from ..protocol.messages import HUGE
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .gains import Gains
from .trader import Trader

_OnAir = dict[str, Transmission]


class AirBriefing(Briefing):
    users: list[str]
    gain: list[list[float]]
    motion: Motion | None
    noise: list[float]
    tells_outgoing: bool

    def build(self, context: Context) -> "Air":
        return Air(self, context)


class Air(Trader[Transmission, _OnAir]):
    hears = {"user": ["transmission"]}

    def __init__(self, briefing: AirBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, (), dict.fromkeys(briefing.users, 1))
        self._users, self._tells_outgoing = briefing.users, briefing.tells_outgoing
        self._gains = Gains(briefing.users, briefing.gain, briefing.motion)
        self._noise = np.array(briefing.noise)
        self._on_air: _OnAir = {}

    def enter_slot(self, slot: int, kept: int | None) -> None:
        self._gains.move_to(slot)

    @np.errstate(all="ignore")
    def offer(self, prices: Mapping[str, Any]) -> list[Measurement]:
        on_air, epoch = self._on_air, self._gains.slot or 0
        gain, cross = self._gains.all, crosstalk(self._gains.all)
        power = [on_air[u].power if u in on_air and u in self.customers else 0 for u in self._users]
        heard, known = cross @ power + self._noise, self.customers.keys() <= on_air.keys()
        measurements = []
        for user, row in zip(self.customers, self._gains.rows(self.customers), strict=True):
            informed = not self._tells_outgoing or (user in on_air and on_air[user].epoch == epoch)
            measurement = Measurement(
                **self.envelope(),
                to=user,
                gain=gain[row, row],
                interference=bounded(heard[row]) if known else None,
                outgoing=None
                if informed
                else dict(zip(self._users, cross[:, row].tolist(), strict=True)),
                epoch=epoch,
            )
            measurements.append(measurement)
        return measurements

    def decide(self, exchange: Exchange[Transmission]) -> _OnAir:
        return {user: exchange.replies[user] for user in self.customers if user in exchange.replies}

    def learn(self, plan: _OnAir) -> None:
        self._on_air = plan

    def settle(self, plan: _OnAir, granted: Mapping[str, Any]) -> Account:
        rows = self._gains.rows(plan)
        said = [(t.power, t.worth, t.least_worth, t.headroom or 0) for t in plan.values()]
        gain = self._gains.all[np.ix_(rows, rows)]
        rate, price, term = certify(gain, self._noise[rows], *np.reshape(said, (-1, 4)).T)
        receptions = [
            Reception(**self.envelope(), to=user, rate=bounded(x, -HUGE), price=bounded(worth))
            for user, x, worth in zip(plan, rate, price, strict=True)
        ]
        return Account(term, grants=receptions)

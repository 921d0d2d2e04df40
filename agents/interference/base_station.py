"""The base station, which sets the rate targets of algorithm_2.py. It knows all utilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.channels.perron import crosstalk
from ...model.utilities.family import Utilities
from ...protocol.interference import Target, Transmission
from ...protocol.messages import HUGE
from ..core.agent import Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent
from .air import ChannelConfig
from .algorithm_2 import next_targets, onto_boundary


class BaseStationConfig(ChannelConfig):
    weight: list[float]
    alpha: list[float]
    step: float | None
    """Without it, each step is the longest of a halving sequence that gains utility."""

    @property
    def thinking_time(self) -> float:
        """Roughly the seconds that one update's eigenvalue problems take."""
        return len(self.users) ** 3 / 3e7

    def build(self, context: Context) -> "BaseStation":
        return BaseStation(self, context)


class BaseStation(PricingAgent[Transmission, None]):
    hears = {"user": ["transmission"]}

    def __init__(self, config: BaseStationConfig, context: Context) -> None:
        super().__init__(config.id, context, (), dict.fromkeys(config.users, 1))
        self._gains = Gains(config.users, config.gain, config.fading)
        self._utilities = Utilities.of(config.weight, config.alpha)
        self._step_size, self._backtracks = config.step or 1.0, not config.step
        self._targets = np.zeros(len(config.users))
        self.thinks_long = config.thinking_time > 0.2
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._rows = rows = self._gains.rows(self.buyers)
        gain = self._gains.all[np.ix_(rows, rows)]
        self._relative_gain = crosstalk(gain) / gain.diagonal()[:, None]
        if len(rows) > 1:
            self._targets[rows] = onto_boundary(self._targets[rows], self._relative_gain)

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self._gains.move_to(slot):
            self.conditions_changed()

    def offer(self, prices: Mapping[str, Any]) -> list[Target]:
        targets = zip(self.buyers, self._targets[self._rows], strict=True)
        return [Target(**self.envelope(), to=user, rate=bounded(x, -HUGE)) for user, x in targets]

    def decide(self, exchange: Exchange[Transmission]) -> None:
        """It needs nothing from the answers."""

    def learn(self, plan: None) -> None:
        if len(rows := self._rows) > 1:
            target, utilities = self._targets[rows], self._utilities[np.array(rows)]
            self._targets[rows], self._step_size = next_targets(
                target, self._relative_gain, utilities, self._step_size, backtrack=self._backtracks
            )

    def settle(self, plan: None, granted: Mapping[str, Any]) -> LocalTerms:
        return LocalTerms(0.0)

"""The coordinator of Chiang and Bell's Algorithm 2. As in the paper, it knows all utilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.motion import Motion
from ..model.perron import crosstalk, perron
from ..model.utilities.family import Utilities
from ..protocol.interference import Target, Transmission
from ..protocol.messages import HUGE
from .account import Account
from .agent import Briefing, Context, bounded
from .exchange import Exchange
from .gains import Gains
from .trader import Trader

_LEAST_RATE = 1e-6
_HALVINGS = 40


class CoordinatorBriefing(Briefing):
    users: list[str]
    gain: list[list[float]]
    motion: Motion | None
    weight: list[float]
    alpha: list[float]
    step: float | None
    """Without it, each step is the longest of a halving sequence that gains utility."""

    @property
    def thinking_time(self) -> float:
        return len(self.users) ** 3 / 3e7

    def build(self, context: Context) -> "Coordinator":
        return Coordinator(self, context)


class Coordinator(Trader[Transmission, None]):
    hears = {"user": ["transmission"]}

    def __init__(self, briefing: CoordinatorBriefing, context: Context) -> None:
        super().__init__(briefing.id, context, (), dict.fromkeys(briefing.users, 1))
        self._gains = Gains(briefing.users, briefing.gain, briefing.motion)
        self._all_utilities = Utilities.of(briefing.weight, briefing.alpha)
        self._fixed_step, self._step_size = briefing.step, 1.0
        self._targets = np.zeros(len(briefing.users))
        self.thinks_long = briefing.thinking_time > 0.2
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._rows = rows = self._gains.rows(self.customers)
        gain = self._gains.all[np.ix_(rows, rows)]
        self._relative = crosstalk(gain) / gain.diagonal()[:, None]
        if len(rows) > 1:
            self._targets[rows] = self._projected(self._targets[rows])

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self._gains.move_to(slot):
            self.conditions_changed()

    def offer(self, prices: Mapping[str, Any]) -> list[Target]:
        targets = zip(self.customers, self._targets[self._rows], strict=True)
        return [Target(**self.envelope(), to=user, rate=bounded(x, -HUGE)) for user, x in targets]

    def decide(self, exchange: Exchange[Transmission]) -> None:
        """It needs nothing from the answers."""

    @np.errstate(all="ignore")
    def learn(self, plan: None) -> None:
        if len(self._rows) < 2:
            return
        rate, utilities = self._targets[self._rows], self._all_utilities[np.array(self._rows)]
        matrix = np.exp(rate)[:, None] * self._relative
        normal = perron(matrix)[1] * perron(matrix.T)[1]
        marginal = utilities.marginal(np.maximum(rate, _LEAST_RATE))
        direction = marginal / marginal.sum() / np.maximum(normal / normal.sum(), 1e-300) - 1
        if self._fixed_step:
            self._targets[self._rows] = self._projected(rate + self._fixed_step * direction)
            return
        step = min(2 * self._step_size, 1 / max(np.abs(direction).max(), 1))
        for _ in range(_HALVINGS):
            trial = self._projected(rate + step * direction)
            gain = utilities.value(trial).sum() - utilities.value(rate).sum()
            if trial.min() > 0 and gain >= 0.3 * step * marginal @ direction:
                self._targets[self._rows], self._step_size = trial, step
                return
            step /= 2

    def settle(self, plan: None, granted: Mapping[str, Any]) -> Account:
        return Account(0.0)

    @np.errstate(all="ignore")
    def _projected(self, rate: Floats) -> Floats:
        """All rates move by the same amount, onto the edge of what the air can carry."""
        rate = np.clip(rate, -100, 100)
        return np.clip(rate - np.log(perron(np.exp(rate)[:, None] * self._relative)[0]), -100, 100)

"""The coordinator of Chiang and Bell's Algorithm 2. As in the paper, it knows all utilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.channels.fading_process import FadingProcess
from ...model.channels.perron import crosstalk, perron
from ...model.utilities.family import Utilities
from ...protocol.interference import Target, Transmission
from ...protocol.messages import HUGE
from ..core.agent import AgentConfig, Context, bounded
from ..core.exchange import Exchange
from ..core.gains import Gains
from ..core.local_terms import LocalTerms
from ..core.pricing_agent import PricingAgent

_LEAST_RATE = 1e-6
_HALVINGS = 40


class CoordinatorConfig(AgentConfig):
    users: list[str]
    gain: list[list[float]]
    fading: FadingProcess | None
    weight: list[float]
    alpha: list[float]
    step: float | None
    """Without it, each step is the longest of a halving sequence that gains utility."""

    @property
    def thinking_time(self) -> float:
        return len(self.users) ** 3 / 3e7

    def build(self, context: Context) -> "Coordinator":
        return Coordinator(self, context)


class Coordinator(PricingAgent[Transmission, None]):
    hears = {"user": ["transmission"]}

    def __init__(self, config: CoordinatorConfig, context: Context) -> None:
        super().__init__(config.id, context, (), dict.fromkeys(config.users, 1))
        self._gains = Gains(config.users, config.gain, config.fading)
        self._all_utilities = Utilities.of(config.weight, config.alpha)
        self._fixed_step, self._step_size = config.step, 1.0
        self._targets = np.zeros(len(config.users))
        self.thinks_long = config.thinking_time > 0.2
        self.conditions_changed()

    def conditions_changed(self) -> None:
        self._rows = rows = self._gains.rows(self.buyers)
        gain = self._gains.all[np.ix_(rows, rows)]
        self._relative = crosstalk(gain) / gain.diagonal()[:, None]
        if len(rows) > 1:
            self._targets[rows] = self._projected(self._targets[rows])

    def enter_slot(self, slot: int, kept: int | None) -> None:
        if self._gains.move_to(slot):
            self.conditions_changed()

    def offer(self, prices: Mapping[str, Any]) -> list[Target]:
        targets = zip(self.buyers, self._targets[self._rows], strict=True)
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

    def settle(self, plan: None, granted: Mapping[str, Any]) -> LocalTerms:
        return LocalTerms(0.0)

    @np.errstate(all="ignore")
    def _projected(self, rate: Floats) -> Floats:
        """All rates move by the same amount, onto the edge of what the air can carry."""
        rate = np.clip(rate, -100, 100)
        return np.clip(rate - np.log(perron(np.exp(rate)[:, None] * self._relative)[0]), -100, 100)

"""The clocks of a free run, from its settings and its scenario."""

import random
from dataclasses import dataclass
from typing import Self

from ...agents.core.build import Build
from ...agents.core.clock import Clock
from ...broker.sim import LATENCY
from ...common.errors import InputError
from ...common.limits import MAX_TICKS
from ...protocol.identity import split_id
from ...scenario.scenario import Scenario
from ..fault_injector import FaultConfig
from ..settings import RunSettings

_LEAST_PATIENCE, _PERIODS_OF_PATIENCE = 0.5, 30
"""With less, a seller forgets a buyer who has left sooner, and more often one who has not."""


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    period: float
    duration: float
    patience: float
    stagger: bool
    own_periods: dict[str, float]

    @classmethod
    def of(cls, scenario: Scenario, settings: RunSettings, build: Build) -> Self:
        own = {}
        for agent, rows in build.rows.items():
            if (column := scenario.timing.get((split_id(agent)[0], "period"))) is not None:
                own[agent] = column.item(rows.start) / 1000
        period, jitter = settings.period / 1000, max(i.jitter for i in scenario.faults.impairments)
        periods = [period, *own.values()]
        if settings.duration > MAX_TICKS * min(periods):
            raise InputError(f"--duration: past the limit of {MAX_TICKS:,} ticks")
        patience = max(_LEAST_PATIENCE, _PERIODS_OF_PATIENCE * max(periods) + jitter / 1000)
        return cls(period, settings.duration, settings.patience or patience, settings.stagger, own)

    @property
    def shortest_period(self) -> float:
        return min([self.period, *self.own_periods.values()])

    def clock(self, agent: str, faults: FaultConfig) -> Clock:
        """Its draws depend on the seed and its id alone, and so not on where it runs."""
        draw, own = random.Random(f"{faults.seed} {agent}"), faults.impairment_of(agent)
        phases, drift = (draw.random(), draw.random()), own.drift * draw.uniform(-1, 1)
        return Clock(
            period=self.own_periods.get(agent, self.period),
            duration=self.duration,
            patience=self.patience,
            round_trip=max(faults.round_trip(agent), 2 * LATENCY),
            drift=drift,
            phases=phases if self.stagger else None,
            price_bits=own.price_bits,
            rate_bits=own.rate_bits,
            noise=own.noise,
            seed=draw.getrandbits(64),
        )

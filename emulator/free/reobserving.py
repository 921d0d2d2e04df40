"""Observing a free run again, from its log."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ...model.problem import Allocation
from ...protocol.messages import Message
from ...scenario.scenario import Scenario
from ..plan import Plan
from ..settings import FREE_MODE_SETTINGS, RunSettings
from .observer import Observer

_PLACED_BY = ("cohort", "max_packet_size", "external")
_OBSERVED_BY = ("mode", *FREE_MODE_SETTINGS, "patience", "tolerance", *_PLACED_BY)


def reobserve(
    scenario: Scenario,
    settings: Mapping[str, Any],
    log: Iterable[tuple[float, Message]],
    ticks: int,
) -> tuple[dict[int, dict[str, Any]], Allocation]:
    """The fields of each tick's `Progress`, and the best allocation."""
    observer = observer_after(scenario, settings, log, ticks)
    return dict(observer.unreported), observer.allocation


def observer_after(
    scenario: Scenario,
    settings: Mapping[str, Any],
    log: Iterable[tuple[float, Message]],
    ticks: int,
) -> Observer:
    """A new one that has heard the log. No rule is loaded for this."""
    chosen = RunSettings.of(**{key: settings.get(key) for key in _OBSERVED_BY})
    plan = Plan.of(scenario, chosen)
    observer = Observer(scenario, plan.settings, plan.build)
    observer.last_tick = min(observer.last_tick, ticks)
    for time, message in log:
        observer.hear(time, message)
    observer.advance(math.inf)
    return observer

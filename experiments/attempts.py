"""One method at one step, for the search: in the direct loop if it can be, and else on `sim`."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from statistics import fmean

from ..agents.monitor.certificate import Certificate, Sums, Tolerances
from ..agents.monitor.stopping import Stopping
from ..common.errors import InputError
from ..common.limits import MAX_ROWS
from ..common.own_calls import Unfinished
from ..emulator.host import AgentError
from ..emulator.settings import RunSettings
from ..protocol.control import Progress
from ..protocol.messages import HUGE
from ..scenario.faults import Faults
from . import direct
from .trial import NeverStuck, Trial
from .tuning import Attempt, Enough

_CUT_OFF = "cut off"
_SLOTS_TUNED_ON = 10
_ROUNDS_AFTER, _STRAY = 10, 3
"""A step was lucky if, so soon after its gap closed, an iterate is this many tolerances away."""
_LOOPS_KEPT = 5
"""So many that were cut off can go on from where they were."""


class Attempts:
    """In sync mode, faults and cohorts change no price, unless they move the time of an event."""

    def __init__(self, trial: Trial[RunSettings]) -> None:
        scenario, settings = trial.scenario, trial.settings
        changes = {"broker": "sim", "hosts": 0, "connections": 1, "hold": _ROUNDS_AFTER}
        agents = direct.agents_of(scenario, settings)
        if repeatable := settings.mode == "sync" and not scenario.events:
            scenario = replace(scenario, faults=Faults())
            changes |= {} if direct.takes_turns(agents) else {"cohort": MAX_ROWS}
        if (slots := scenario.slots) and not scenario.events:
            first = replace(slots, count=min(slots.count, _SLOTS_TUNED_ON))
            scenario = replace(scenario, slots=first)
        self.limit = settings.max_rounds * (scenario.slots.count if scenario.slots else 1)
        self._is_direct = repeatable and not slots and direct.can_drive(agents)
        self._trial = Trial(scenario, settings.model_copy(update=changes))
        self._was_stuck = False
        self._paused: dict[float | None, tuple[Attempt, Iterator[None]]] = {}

    def __call__(self, step: float | None, enough: Enough) -> Attempt:
        trial, attempt = self._trial.changed(step=step), Attempt()
        loop = _drive(trial, attempt)
        if (paused := self._paused.pop(step, None)) and not enough(paused[0]):
            attempt, loop = paused
        try:
            if self._was_stuck:  # Each further try might take the whole time limit.
                attempt.ending = "failed"
            elif not self._is_direct:
                _simulate(trial, attempt, enough)
            elif any(enough(attempt) for _ in loop) and step:
                self._paused = dict([*self._paused.items(), (step, (attempt, loop))][-_LOOPS_KEPT:])
        except (InputError, AgentError, ArithmeticError, ValueError) as error:
            attempt.ending, self._was_stuck = "failed", isinstance(error, Unfinished)
        return attempt


def _drive(trial: Trial[RunSettings], attempt: Attempt) -> Iterator[None]:
    """It pauses after each round but the last."""
    settings, certificate = trial.settings, Certificate(frozenset(), {}, None)
    stopping = Stopping(Tolerances(settings.tolerance), 0, settings.max_rounds, None, None)
    seconds, began = 0.0, time.monotonic()
    rounds = direct.rounds(direct.agents_of(trial.scenario, settings))
    for terms in rounds:
        sums, attempt.rounds = Sums.of(terms), attempt.rounds + 1
        certificate.enter(sums, terms, attempt.rounds, stopping.tolerances)
        attempt.add(sums.objective, sums.bound, certificate.gap)
        seconds += time.monotonic() - began
        if stopping.converged(certificate):
            after = map(Sums.of, islice(rounds, max(_ROUNDS_AFTER, attempt.rounds // 8)))
            near = Tolerances(_STRAY * settings.tolerance)
            attempt.ending = "converged" if all(near.closes(s, s.bound) for s in after) else "lucky"
        elif stopping.settled(certificate):
            attempt.ending = "settled"
        elif sums.bound >= HUGE:
            attempt.ending = "failed"
        elif stopping.stall(certificate) or seconds > settings.timeout:
            attempt.ending = "stalled"
        if attempt.ending:
            return
        yield
        began = time.monotonic()


def _simulate(trial: Trial[RunSettings], attempt: Attempt, enough: Enough) -> None:
    class CutOff(NeverStuck):
        def reported(self, event: object) -> None:
            super().reported(event)
            if isinstance(event, Progress) and not self.held:
                attempt.rounds = event.exchanges
                if event.bound is not None:
                    attempt.add(event.objective, event.bound, event.gap)
                if enough(attempt):
                    self.interrupt(_CUT_OFF)

    result = trial.carry_out(CutOff)
    if result.time and result.status == "settled":  # Every slot counts, and not just the best.
        attempt.differences = [fmean(filter(math.isfinite, attempt.differences))]
    last_gap = result.last.gap if result.last and result.last.gap is not None else math.inf
    if result.status == "converged" and last_gap > _STRAY * trial.settings.tolerance:
        attempt.ending = "lucky"
    elif result.status in ("converged", "settled"):
        attempt.ending = result.status
    elif not result.reason.startswith(_CUT_OFF):
        attempt.ending = "stalled"

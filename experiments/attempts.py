"""One method at one step, for the search: in the direct loop if it can be, and else on `sim`."""

import time
from dataclasses import replace

from ..agents.monitor.certificate import Certificate, Sums, Tolerances
from ..agents.monitor.stopping import Stopping
from ..common.errors import InputError
from ..common.limits import MAX_ROWS
from ..emulator.host import AgentError
from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from ..protocol.control import Progress
from ..protocol.messages import HUGE
from ..scenario.faults import Faults
from . import direct
from .trial import Trial
from .tuning import Attempt

_SLOTS_TUNED_ON = 10


class Attempts:
    """In sync mode, faults and cohorts change no price, unless they move the time of an event."""

    def __init__(self, trial: Trial[RunSettings]) -> None:
        scenario, settings = trial.scenario, trial.settings
        changes = {"broker": "sim", "hosts": 0, "connections": 1, "hold": 0}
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

    def __call__(self, step: float | None, rounds: int) -> Attempt:
        trial, attempt = self._trial.changed(step=step), Attempt()
        try:
            (_drive if self._is_direct else _simulate)(trial, rounds, attempt)
        except (InputError, AgentError, ArithmeticError, ValueError):
            attempt.ending = "failed"
        return attempt


def _drive(trial: Trial[RunSettings], rounds: int, attempt: Attempt) -> None:
    settings, certificate = trial.settings, Certificate(frozenset(), {}, None)
    stopping = Stopping(Tolerances(settings.tolerance), 0, rounds, None, None)
    deadline = time.monotonic() + settings.timeout
    for terms in direct.rounds(direct.agents_of(trial.scenario, settings)):
        sums, attempt.rounds = Sums.of(terms), attempt.rounds + 1
        certificate.enter(sums, terms, attempt.rounds, stopping.tolerances)
        attempt.add(sums.objective, sums.bound)
        attempt.gap = certificate.gap
        if stopping.finished(certificate, attempt.rounds):
            attempt.ending = "converged" if stopping.converged(certificate) else "settled"
        elif sums.bound >= HUGE:
            attempt.ending = "failed"
        elif stopping.stall(certificate, attempt.rounds) or time.monotonic() > deadline:
            attempt.ending = "stalled"
        if attempt.ending or attempt.rounds >= rounds:
            return


def _simulate(trial: Trial[RunSettings], rounds: int, attempt: Attempt) -> None:
    class CutOff(Run):
        def reported(self, event: object) -> None:
            super().reported(event)
            if isinstance(event, Progress):
                if event.bound is not None:
                    attempt.add(event.objective, event.bound)
                if event.exchanges >= rounds:
                    self.interrupt("cut off")

    result = trial.carry_out(CutOff)
    attempt.rounds = result.rounds
    attempt.gap = result.time["mean_gap"] if result.time else result.gap
    if result.status in ("converged", "settled"):
        attempt.ending = result.status
    elif result.rounds < rounds:
        attempt.ending = "stalled"

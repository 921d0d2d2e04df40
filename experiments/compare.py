"""A comparison: each method of a protocol at its best step, on one scenario."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..agents.core.algorithm import Scale
from ..common.errors import InputError
from ..common.own_calls import CallLimit
from ..common.own_code import allow, is_reference
from ..common.text import count, spreadsheet_text
from ..emulator.protocols import PROTOCOLS
from ..emulator.runner import Run
from ..emulator.settings import RunSettings
from ..model.problem import CONSUMERS
from ..protocol.control import Progress
from ..report.pages.page import save
from ..report.pages.ranking import COLUMNS, Point, Row, ranking_section
from ..scenario.scenario import Scenario
from . import direct
from .attempts import Attempts
from .methods import share_of
from .session_workers import ThisProcess
from .trial import Trial
from .tuning import Search, Tuned
from .workers import Workers

_MOST_BUYERS_OF_A_SMALL_SCENARIO = 40


@dataclass(frozen=True)
class Comparison:
    trials: list[Trial[RunSettings]]
    notes: list[str]

    @classmethod
    def of(
        cls, scenario: Scenario, named: Sequence[str], settings: Mapping[str, Any]
    ) -> "Comparison":
        """Own methods join all of the protocol's, unless one of those is named too."""
        if settings.get("mode") == "free":
            raise InputError("--mode free has no rounds to rank by; use sweep or margin")
        protocol, trials, turns = PROTOCOLS[scenario.protocol], [], False
        notes = list(scenario.notes)
        for method in filter(is_reference, named):
            allow(method)
        every = [m for m in (*protocol.methods, *protocol.textbook) if m not in protocol.central]
        methods = list(dict.fromkeys([*(every if all(map(is_reference, named)) else ()), *named]))
        for method in methods:
            own = RunSettings.of(**share_of(method, methods, scenario.protocol, settings))
            (trial := Trial(scenario, own)).check()
            try:
                with CallLimit(own.timeout):
                    turns |= direct.takes_turns(direct.agents_of(scenario, own))
                trials.append(trial)
            except InputError as refusal:
                if method in named or method == "default":
                    raise
                cause = str(refusal).removeprefix(f"--method {method}: ")
                notes.append(f"The method {method} is left out: {cause}.")
        if "cohort" not in settings and trials[0].settings.mode == "sync" and not turns:
            trials = _in_cohorts(trials)
        if (cohort := trials[0].settings.cohort) > 1:
            notes.append(
                f"One agent answers for up to {cohort:,} users or sources, and the messages and "
                "bytes are those of such cohorts. With --cohort 1, each sends its own."
            )
        return cls(trials, notes)

    def run(self, workers: Workers | ThisProcess) -> Iterator[Row]:
        """The rows, as they are ready. The methods with a step take longest, and so begin first."""
        trials = sorted(self.trials, key=_needs_tuning, reverse=True)
        for method, row in workers.each(row_of, ((t.settings.method, t) for t in trials)):
            if isinstance(row, BaseException):
                row = Row(method=method, status="failed", reason=str(row) or repr(row))
            yield row

    def ranked(self, rows: Sequence[Row]) -> list[Row]:
        methods = [trial.settings.method for trial in self.trials]
        return sorted(rows, key=lambda row: (row.rank, methods.index(row.method)))

    def save(self, folder: Path, rows: Sequence[Row]) -> None:
        heading = f"Methods compared on {self.trials[0].scenario.path.stem}"
        section = ranking_section(heading, rows, self.trials[0].settings.tolerance, self.notes)
        _write_table(folder / "results.csv", rows)
        save([section], folder / "results.html")


def _write_table(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        (table := csv.writer(file)).writerow(COLUMNS)
        for row in rows:
            cells = (getattr(row, column) for column in COLUMNS)
            table.writerow(spreadsheet_text(c) if isinstance(c, str) else c for c in cells)


def _buyers(scenario: Scenario) -> int:
    populations = scenario.problem.populations
    return sum(populations[role].size for role in CONSUMERS if role in populations)


def _is_large(scenario: Scenario) -> bool:
    return _buyers(scenario) > _MOST_BUYERS_OF_A_SMALL_SCENARIO


def _in_cohorts(trials: list[Trial[RunSettings]]) -> list[Trial[RunSettings]]:
    """All of them or none, so that their messages compare."""
    scenario = trials[0].scenario
    grouped = [trial.changed(cohort=_buyers(scenario)) for trial in trials]
    builds = (direct.build_of(scenario, trial.settings) for trial in grouped)
    all_can = all(max(map(len, build.rows.values())) > 1 for build in builds)
    return grouped if _is_large(scenario) and all_can else trials


def _needs_tuning(trial: Trial[RunSettings]) -> bool:
    has_step = PROTOCOLS[trial.scenario.protocol].has_step(trial.settings.method)
    return has_step and trial.settings.step is None


def row_of(trial: Trial[RunSettings]) -> Row:
    trial.load_code()
    with CallLimit(trial.settings.timeout):
        tuned = _tune(trial) if _needs_tuning(trial) else Tuned(trial.settings.step)
    if tuned.given_up_at and _is_large(trial.scenario) and not trial.scenario.slots:
        row = _measure(trial.changed(step=tuned.step, max_rounds=tuned.given_up_at), tuned)
        hopeless = row.status == "stopped" and row.rounds == tuned.given_up_at
        cause = f"after {count(tuned.given_up_at, 'round')}, it was not on course to converge"
        return replace(row, reason=cause) if hopeless else row
    row = _measure(trial.changed(step=tuned.step), tuned)
    if tuned.runner_up and row.stability in ("oscillating", "diverging"):
        other = _measure(trial.changed(step=tuned.runner_up), tuned)
        return other if (other.status, other.stability) == ("converged", "stable") else row
    return row


def _tune(trial: Trial[RunSettings]) -> Tuned:
    scenario, attempts = trial.scenario, Attempts(trial)
    steady = not (scenario.events or scenario.slots)
    search = Search(attempts, attempts.limit, trial.settings.tolerance, forecasts=steady)
    build = direct.build_of(scenario, trial.settings)
    steps = [build.parameters.get("step"), *(rule.step for rule in build.options.rules.values())]
    if declared := next(filter(None, steps), None):
        return search.around(declared)
    scale_of = PROTOCOLS[scenario.protocol].scale
    scale = scale_of(scenario.problem) if scale_of else Scale(1.0, 1.0, 1.0)
    return search.across([1.0, 1 / scale.lipschitz, scale.price / scale.rate, 1 / scale.price])


def _measure(trial: Trial[RunSettings], tuned: Tuned) -> Row:
    """By a real run, which `shadowprice run` repeats."""
    settings, curve = trial.settings, list[Point]()

    class Metered(Run):
        def reported(self, event: object) -> None:
            super().reported(event)
            if isinstance(event, Progress) and event.gap is not None and not self.held:
                cost = self.recorder.cost()
                own = cost["algorithm_messages"], cost["algorithm_bytes"]
                curve.append(Point(event.exchanges, *own, event.gap))

    result = trial.carry_out(Metered)
    traffic = result.traffic or {}
    open_until = max((p.rounds for p in curve if p.gap > settings.tolerance), default=0)
    return Row(
        method=settings.method,
        step=settings.step,
        status=result.status,
        stability=result.stability,
        rounds=result.rounds,
        messages=sum(traffic.get(f"{who}_messages", 0) for who in ("algorithm", "monitor")),
        bytes=sum(traffic.get(f"{who}_bytes", 0) for who in ("algorithm", "monitor")),
        gap=result.gap,
        last_gap=result.last.gap if result.last else None,
        gap_closed_at=next((p.rounds for p in curve if p.rounds > open_until), None),
        **traffic,
        cohort=settings.cohort,
        max_rounds=settings.max_rounds,
        steps_tried=len(tuned.tried),
        least_step=min(tuned.tried, default=None),
        greatest_step=max(tuned.tried, default=None),
        reason=result.reason,
        curve=curve,
    )

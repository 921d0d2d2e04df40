"""What is settled before a run begins: its agents, its rules and its id."""

import secrets
from dataclasses import dataclass
from typing import Self

from ..agents.core.build import Build, BuildOptions
from ..common.errors import InputError
from ..common.own_calls import CallLimit
from ..model.problem import CONSUMERS
from ..protocol.identity import agent_id
from ..scenario.document import Document
from ..scenario.scenario import Scenario
from ..scenario.selection import Directory
from .algorithms import rules_of
from .free.checks import check_cohorts, idle_keys
from .placement.deployment import placement_notes
from .protocols import build_scenario
from .result import Result, given_names
from .run_folder import check_vacant
from .settings import RunSettings


@dataclass(frozen=True)
class Plan:
    id: str
    scenario: Scenario
    settings: RunSettings
    """With the cohorts that were chosen for it."""
    build: Build
    notes: list[str]

    @classmethod
    def of(cls, scenario: Scenario, given: RunSettings) -> Self:
        """Raises `InputError` if the settings do not suit the scenario."""
        rules, populations = rules_of(scenario, given), scenario.problem.populations
        if given.rounds and scenario.slots:
            raise InputError("--rounds: this scenario has slots; time.rounds limits those of each")
        check_vacant(given.out)
        settings = given.for_users(sum(populations[r].size for r in CONSUMERS if r in populations))
        options = BuildOptions(
            *(settings.method, settings.step, settings.tolerance, settings.cohort),
            external=_external(scenario, settings),
            rules=rules,
            free=settings.mode == "free",
            cohort_bytes=given.cohort_bytes,
        )
        with CallLimit(settings.timeout):
            build = build_scenario(scenario, options)
        for rule in rules.values():
            step = {} if settings.step or rule.step is None else {"step": rule.step}
            build.parameters |= step | rule.parameters
        if options.free:
            check_cohorts(scenario, build)
        run = f"sim-{scenario.seed}" if settings.broker == "sim" else secrets.token_hex(4)
        notes = [*placement_notes(given, settings, build), *idle_keys(scenario, settings)]
        return cls(run, scenario, settings, build, [*scenario.notes, *notes])

    @property
    def may_hang(self) -> bool:
        """Whether own code or the oracle runs on the event loop."""
        return bool(self.build.options.rules or self.scenario.own_code or self.settings.oracle)

    def empty_result(self) -> Result:
        return Result(
            protocol=self.scenario.protocol,
            method=self.settings.method,
            status="stopped",
            reason="interrupted before the first round",
            names=given_names(self.scenario.problem),
            notes=list(self.notes),
            files=list(self.scenario.files),
            parameters=self.build.parameters,
        )


def _external(scenario: Scenario, settings: RunSettings) -> tuple[str, ...]:
    if not settings.external:
        return ()
    directory = Directory(Document(scenario.path, {}), scenario.problem.populations)
    members = directory.select("--external", list(settings.external), CONSUMERS)
    return tuple(agent_id(*member) for member in sorted(members))

"""What free mode cannot run, and what has no effect outside it."""

from collections.abc import Iterator

from ...agents.core.build import Build
from ...common.errors import InputError
from ...common.own_code import is_reference
from ...scenario.faults import FREE_MODE_FAULTS
from ...scenario.scenario import Scenario
from ..protocols import PROTOCOLS
from ..settings import RunSettings


def check_mode(scenario: Scenario, settings: RunSettings) -> None:
    protocol, method = PROTOCOLS[scenario.protocol], settings.method
    if settings.mode != "free":
        if method in protocol.only_free:
            raise InputError(f"--method {method} needs --mode free")
    elif not protocol.free:
        some = ", ".join(name for name, entry in PROTOCOLS.items() if entry.free)
        raise InputError(f"--mode free: it runs {some}, but not {scenario.protocol}")
    elif not (method in (*protocol.free, *protocol.textbook) or is_reference(method)):
        raise InputError(f"--mode free: the {method} method of {scenario.protocol} needs rounds")
    elif scenario.slots:
        raise InputError(f"{scenario.path}: time: --mode free has no slots; use [[events]]")


def check_cohorts(scenario: Scenario, build: Build) -> None:
    """A cohort has one clock and sends one message."""
    if all(len(rows) == 1 for rows in build.rows.values()):
        return
    for key in _keys_for_free_mode(scenario):
        if key in ("latency", "period", "rate_bits"):
            raise InputError(
                f"--cohort: with {key}, each needs an agent of its own; give --cohort 1"
            )


def idle_keys(scenario: Scenario, settings: RunSettings) -> Iterator[str]:
    if settings.mode != "free":
        yield from (
            f"{key} has no effect without --mode free" for key in _keys_for_free_mode(scenario)
        )
    elif "max_rounds" in settings.model_fields_set:
        yield "--max-rounds has no effect: a free run ends at its --duration"


def _keys_for_free_mode(scenario: Scenario) -> list[str]:
    impairments = scenario.faults.impairments
    faults = (key for key in FREE_MODE_FAULTS if any(getattr(i, key) for i in impairments))
    return [*dict.fromkeys(key for _, key in scenario.timing), *faults]

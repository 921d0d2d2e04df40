"""From `--method`, `--step` and `--param` to the rules that the agents run."""

import math
from functools import cache
from numbers import Real
from typing import Any

from ..agents.core.algorithm import Algorithm, Scale
from ..agents.core.own_rule import OwnRule
from ..common.errors import InputError, quote, unknown
from ..common.own_code import adopt, describe_error, find, is_importable, is_reference
from ..scenario.scenario import Scenario
from .free.checks import check_mode
from .protocols import PROTOCOLS
from .settings import RunSettings


def reference_of(method: str, protocol: str) -> str | None:
    """The code of an own or a textbook method. The protocol's other methods have none."""
    if method in (*PROTOCOLS[protocol].textbook, *PROTOCOLS[protocol].only_free):
        return f"shadowprice.algorithms.{method.replace('-', '_')}:algorithm"
    return method if is_reference(method) else None


def rules_of(scenario: Scenario, settings: RunSettings) -> dict[str, OwnRule]:
    """Each with its step and parameters settled. Raises `InputError` if they do not fit."""
    protocol, method = PROTOCOLS[scenario.protocol], settings.method
    protocol.check(method, settings.step)
    check_mode(scenario, settings)
    if (reference := reference_of(method, scenario.protocol)) is None:
        if settings.parameters:
            raise InputError(f"--param: the {method} method has no parameters")
        return {}
    if not isinstance(algorithm := find(reference), Algorithm):
        if not callable(algorithm):
            raise InputError(f"--method {method}: expected an Algorithm, a function or a class")
        return {"price": OwnRule(reference, settings.step, None, settings.parameters)}
    for part in sorted(algorithm.rules.keys() - (protocol.rules or ["price"])):
        raise InputError(f"--method {method}: {scenario.protocol} has no agent for its {part} rule")
    for name in settings.parameters if algorithm.parameters or method != reference else ():
        if name not in algorithm.parameters:
            raise InputError(f"--param: {unknown('parameter', name, algorithm.parameters)}")

    @cache
    def scale() -> Scale:
        return protocol.scale(scenario.problem) if protocol.scale else Scale(1.0, 1.0, 1.0)

    def settled(name: str, default: Any) -> Any:
        try:
            value = default(scale()) if callable(default) else default
        except Exception as error:
            raise InputError(f"{method}: its {name}: {describe_error(error)}") from error
        if isinstance(value, bool | int | str | None):
            return value
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise InputError(f"{method}: its {name} is {quote(value)}, which is no finite number")
        return float(value)

    step = settings.step or settled("step", algorithm.step)
    given = {**algorithm.parameters, **settings.parameters}
    parameters = {name: settled(name, value) for name, value in given.items()}
    if is_importable(reference) or not all(
        map(is_importable, map(adopt, algorithm.rules.values()))
    ):
        return {part: OwnRule(reference, step, part, parameters) for part in algorithm.rules}
    # An algorithm that is put together in a call reaches other processes part by part.
    return {part: OwnRule(adopt(f), step, None, parameters) for part, f in algorithm.rules.items()}

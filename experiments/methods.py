"""Which of several methods a step or a parameter is meant for."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..agents.core.algorithm import Algorithm
from ..common.own_code import find
from ..emulator.algorithms import reference_of
from ..emulator.protocols import PROTOCOLS


def share_of(
    method: str, among: Sequence[str], protocol: str, settings: Mapping[str, Any]
) -> dict[str, Any]:
    """Its settings, less what only the others take. What none takes stays, to be refused."""
    own, has_step = {**settings, "method": method}, PROTOCOLS[protocol].has_step
    if not has_step(method) and any(map(has_step, among)):
        own.pop("step", None)
    own["parameters"] = {
        name: value
        for name, value in settings.get("parameters", {}).items()
        if _takes(method, protocol, name) or not any(_takes(m, protocol, name) for m in among)
    }
    return own


def _takes(method: str, protocol: str, parameter: str) -> bool:
    """An own method that declares no parameters takes any."""
    if (reference := reference_of(method, protocol)) is None:
        return False
    declared = code.parameters if isinstance(code := find(reference), Algorithm) else {}
    return parameter in declared if declared else method == reference

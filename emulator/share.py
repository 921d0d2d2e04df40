"""A share: the agents that one host process carries, as the dispatcher describes them to it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from ..agents.agent import Briefing
from ..model.reading.validation import Strict
from .cast import Casting
from .settings import Connections
from .weather import Climate

CONNECTIONS_A_PROCESS = 1_000_000
"""A connection's number is its process's number times this, plus its own."""


_AnyBriefing = Annotated[SerializeAsAny[Briefing], BeforeValidator(Briefing.of_its_kind)]


@dataclass(frozen=True)
class Rules:
    """What all hosts of a run go by."""

    step_limit: int | None
    patience: float
    connections: Connections
    climate: Climate
    casting: Casting


class Share(Strict):
    rules: Rules
    briefings: list[_AnyBriefing] | None = None
    """Left out for a host that has the scenario. It gets the ids and a digest to check its copy."""
    agents: list[str] | None = None
    digest: str | None = None


def digest_of(briefings: Sequence[Briefing]) -> str:
    digest = hashlib.sha256()
    for briefing in briefings:
        digest.update(briefing.model_dump_json().encode())
    return digest.hexdigest()

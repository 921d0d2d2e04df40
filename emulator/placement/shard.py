"""A shard: the agents that one host process carries, as the dispatcher describes them to it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from ...agents.core.agent import AgentConfig
from ...agents.core.batch import batched
from ...agents.core.build import BuildOptions
from ...scenario.validation import Strict
from ..fault_injector import FaultConfig
from ..free.switch import SwitchConfig
from ..free.timing import Timing
from ..host import AgentFactory
from ..settings import Connections

CONNECTIONS_A_PROCESS = 1_000_000
"""A connection's number is its process's number times this, plus its own."""


_AnyConfig = Annotated[SerializeAsAny[AgentConfig], BeforeValidator(AgentConfig.of_its_kind)]


@dataclass(frozen=True)
class HostConfig:
    """What all hosts of a run go by."""

    step_limit: int | None
    failure_timeout: float
    connections: Connections
    faults: FaultConfig
    options: BuildOptions
    timing: Timing | None = None
    """In free mode."""
    batches: bool = False
    """Whether the agents of one connection all hear the same, and so may answer together."""
    time_limit: float | None = None

    @property
    def in_rounds(self) -> bool:
        """Whether agents wait for each other, and so ask again for the very same message."""
        return self.step_limit is None and self.timing is None

    def hosted(self, configs: Sequence[AgentConfig]) -> Sequence[AgentFactory]:
        """What one connection carries."""
        if (timing := self.timing) is None:
            return [*batched(configs)] if self.batches else configs
        return [SwitchConfig(config, timing.clock(config.id, self.faults)) for config in configs]


class Shard(Strict):
    host_config: HostConfig
    configs: list[_AnyConfig] | None = None
    """Left out for a host that has the scenario. It gets the ids and a digest to check its copy."""
    agents: list[str] | None = None
    digest: str | None = None


def digest_of(configs: Sequence[AgentConfig]) -> str:
    digest = hashlib.sha256()
    for config in configs:
        digest.update(config.model_dump_json().encode())
    return digest.hexdigest()

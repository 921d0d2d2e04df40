"""What an agent has heard: in one round or, in async mode, lately."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ...protocol.messages import Reply

R = TypeVar("R", bound=Reply)


@dataclass
class Exchange(Generic[R]):
    """The prices that an agent faces, those that it offered, and its buyers' replies."""

    prices: dict[str, Any] = field(default_factory=dict)
    offers: Sequence[Any] = ()
    replies: dict[str, R] = field(default_factory=dict)
    step: int | None = None
    """In async mode, the step of the offers."""

    def age(self, reply: R) -> int:
        """How many prices the agent has stated since the one that the reply answers."""
        return 0 if self.step is None or reply.step is None else self.step - reply.step

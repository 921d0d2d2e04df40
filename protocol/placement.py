"""The messages that place agents on hosts."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from .identity import AgentId
from .messages import Count, Message


class Invite(Message):
    """The dispatcher asks for hosts, and states which host carries each share of the agents."""

    kind: Literal["invite"] = "invite"
    roles: list[str]
    owners: list[AgentId | None]


class Offer(Message):
    """A host answers an invitation."""

    kind: Literal["offer"] = "offer"
    has_scenario: bool = False
    """Whether it has a copy of the scenario, so that no private data need be sent."""
    running: list[Count] = Field(default_factory=list)
    """The shares whose agents are connected."""
    wants: tuple[Count, Count] | None = None
    """The share and the piece of its set-up that it needs next."""
    error: Annotated[str, StringConstraints(max_length=1000)] | None = None


class Setup(Message):
    """One piece of the private data for a share of the agents."""

    kind: Literal["setup"] = "setup"
    share: Count
    piece: Count
    pieces: Count
    text: str

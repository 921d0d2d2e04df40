"""Every message of a run. Each carries state, so a repeat or a late copy does no harm.

The docstrings and descriptions here are published in the JSON Schemas.
"""

from typing import Annotated, Literal, Self, TypedDict

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from .identity import AgentId, Life, Roster, RunId

VERSION = 1

HUGE = 1e300
TINY = 1e-300

Amount = Annotated[float, Field(ge=0, le=HUGE)]
Positive = Annotated[float, Field(ge=TINY, le=HUGE)]
Value = Annotated[float, Field(ge=-HUGE, le=HUGE)]
Count = Annotated[int, Field(ge=0, le=2**53)]


class Part(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Envelope(TypedDict):
    version: Literal[1]
    run: str
    sender: str
    round: int


class Message(Part):
    version: Literal[1]
    run: RunId
    sender: AgentId
    round: Count
    """The round that this belongs to. Round 0 is the roll call."""
    to: AgentId | None = None
    """The one recipient. Without it, the message is for whoever listens."""


class Call(Message):
    """The monitor opens a round and states its conditions."""

    kind: Literal["call"] = "call"
    absent: Roster | None = None
    """Who takes no part: agents that have left, have yet to join, or are lost."""
    supply: dict[AgentId, Positive] | None = None
    """The capacities and power budgets that events have changed."""
    certify: bool = True
    """If false, the round ends with the answers: no grants and no terms follow."""
    round_trip: Annotated[float, Field(ge=0, le=1e7)] | None = None
    """The monitor's estimate, in seconds. Sellers time their repeats by it."""
    missing: Roster | None = None
    """In a repeat: whose terms have not arrived. They send them again."""
    probe: Roster | None = None
    """Who must answer with their presence."""
    crashed: Roster | None = None
    """For hosts: the agents that an event has crashed."""
    cut_off: Roster | None = None
    """For hosts: the agents that an event has cut off from the broker."""


class Presence(Message):
    """An agent answers a probe. With `gone`, it is the last will of an agent or a whole host."""

    kind: Literal["presence"] = "presence"
    life: Life
    """The host's id, a dot, and a number that changes when the agent restarts."""
    gone: bool = False


class Price(Message):
    """A seller states its price."""

    kind: Literal["price"] = "price"
    price: Amount | None = None
    """For a unit of power or rate. Without it, buyers say what `share` is worth to them."""
    share: Amount
    """An equal share of the supply, for one user or source."""
    supply: Amount
    """The most that any one buyer could get."""
    step: Count | None = None
    """In async mode, the number of a price between two rounds."""
    missing: Roster | None = None
    """In a repeat: who has not answered. They answer again."""


class Bid(Message):
    """A buyer of power says what it would pay. It wants bid / price of power."""

    kind: Literal["bid"] = "bid"
    price: Positive
    """The price that this answers."""
    bid: Amount
    slope: Amount = 0.0
    """The power that it gives up as the logarithm of the price rises."""
    firm: Amount = 0.0
    """The part of its power that it wants at any price nearby."""
    step: Count | None = None
    """The step of the price that this answers."""


class Load(Part):
    """A buyer's demand on one seller of rate."""

    rate: Amount
    bid: Amount
    """The rate times this seller's price, as the buyer last heard it."""
    slope: Amount
    """The rate that it gives up as the logarithm of its whole path's price rises."""
    path_price: Amount
    """The price of its whole path; in a cohort, of the cheapest path."""
    step: Count | None = None
    """The step of the price that this answers."""


class Demand(Message):
    """A buyer of rate answers the prices on its path."""

    kind: Literal["demand"] = "demand"
    loads: dict[AgentId, Load]


class VirtualBuffer(Message):
    """A link sums up the round's demands. Each flow scales itself by its fullest link."""

    kind: Literal["virtual-buffer"] = "virtual-buffer"
    load: Amount
    virtual_buffer: Value
    """Capacity less load: below zero when the link is overloaded."""


class Grant(Message):
    """A base station splits its power: firm power first, and the rest in proportion to the bids."""

    kind: Literal["grant"] = "grant"
    price: Positive
    """The price at which the bids buy the power exactly."""
    firm: Annotated[float, Field(ge=0, le=1)] = 1.0
    """The fraction of firm power that is granted."""


class RateGrant(Message):
    """A power module gives one user its rate, and the subcarriers and powers that carry it."""

    kind: Literal["rate-grant"] = "rate-grant"
    price: Amount
    """The user's price for rate in this round's certificate."""
    rate: Amount
    subcarriers: list[Annotated[int, Field(ge=0, lt=2**16)]]
    share: list[Amount]
    power: list[Amount]

    @model_validator(mode="after")
    def _lists_agree(self) -> Self:
        if not len(self.subcarriers) == len(self.share) == len(self.power):
            raise ValueError("subcarriers, share and power must be equally long")
        return self


class Resource(Part):
    """A seller's resource in one round."""

    price: Amount
    supply: Positive
    demand: Amount


class Terms(Message):
    """An agent's part of the round's certificate. Only the monitor listens."""

    kind: Literal["terms"] = "terms"
    life: Life
    utility: Value | None = None
    """Its part of the objective. Without it, what the agent was granted is not feasible."""
    bound: Value
    """Its part of the dual bound."""
    payment: Amount = 0.0
    """Its rates times their marginal utilities."""
    allocation: dict[str, list[Amount]] | None = None
    """Its rows of the allocation, each array flattened."""
    resource: Resource | None = None
    steps: Count | None = None
    """In async mode, how many prices this seller had stated when it stated the round's."""


class Done(Message):
    """A seller has all the answers of a round that is not certified."""

    kind: Literal["done"] = "done"
    life: Life


class Stop(Message):
    """The monitor ends the run."""

    kind: Literal["stop"] = "stop"
    status: Literal["converged", "settled", "stopped"]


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


Answer = Bid | Demand
Settlement = VirtualBuffer | Grant | RateGrant
AnyMessage = (
    Call | Presence | Price | Answer | Settlement | Terms | Done | Stop | Invite | Offer | Setup
)

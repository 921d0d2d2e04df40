"""The messages that run a run: calls, presence, the certificate's terms, and placing agents."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from .identity import AgentId, Life, Roster, agent_id, split_id
from .messages import Amount, Count, Message, Part, Positive, Value
from .schedule import Turn


class Call(Message):
    """The monitor opens a round and states its conditions. In free mode, only hosts listen."""

    kind: Literal["call"] = "call"
    absent: Roster | None = None
    """Who takes no part: agents that have left, have yet to join, or are lost."""
    supply: dict[AgentId, Positive] | None = None
    """The capacities and power budgets that events have changed."""
    slot: Count | None = None
    """In a run over time, the slot that this round belongs to."""
    kept: Count | None = None
    """In a run over time, the round whose allocation stands: this slot's, or else the last's."""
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


class Resource(Part):
    """A seller's resource in one round."""

    price: Amount
    supply: Positive
    demand: Amount
    band_prices: list[Amount] | None = None
    """In `spectrum`, beside the price of power."""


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
    forgone: Amount | None = None
    """The utility that whole choices cost its buyers, and that no price can win back."""
    residual: Amount | None = None
    """How far its own optimality conditions are from holding, as a fraction of its own amounts."""
    finished: bool | None = None
    """Its method has ended by a rule of its own, whatever the gap."""
    searching: bool | None = None
    """It has whole choices left to try, so the run is not to settle yet."""
    allocation: dict[str, list[Amount]] | None = None
    """Its rows of the allocation, each array flattened."""
    demand: list[Amount] | None = None
    """The rates that its rows asked for, before any scaling to fit."""
    schedule: list[Turn] | None = None
    """In `stdma`, the base station's part of the allocation."""
    resource: Resource | None = None
    resources: list[Resource] | None = None
    """In place of `resource`, a cohort of sellers has one for each of its rows."""
    evaluated_at: dict[str, list[Value]] | None = None
    """What a seller's bound depends on, beside the prices of resources, for the runner's audit."""
    steps: Count | None = None
    """In async mode, how many prices this seller had stated when it stated the round's."""
    turns: Count | None = None
    """The further exchanges that it needed within the round, one after another."""

    def by_seller(self) -> Iterator[tuple[str, Resource]]:
        """Each resource, under the id that its seller would have outside a cohort."""
        if self.resource:
            yield self.sender, self.resource
        if self.resources:
            role, first = split_id(self.sender)
            for row, resource in enumerate(self.resources, first):
                yield agent_id(role, row), resource


class Done(Message):
    """A seller has all the answers of a round that is not certified."""

    kind: Literal["done"] = "done"
    life: Life
    turns: Count | None = None
    """As in `terms`."""


class Progress(Message):
    """The monitor closes a round, for whoever watches. No agent listens."""

    kind: Literal["progress"] = "progress"
    exchanges: Count
    """The rounds so far that were not abandoned; in async mode, the steps."""
    time: Amount  # pyright: ignore[reportGeneralTypeIssues, reportIncompatibleVariableOverride]
    """The seconds since the first round began."""
    objective: Value | None = None
    """The sum of this round's utilities, if it was certified and feasible."""
    bound: Value | None = None
    """The sum of this round's bounds, if it was certified."""
    gap: Amount | None = None
    """The best so far."""
    last_gap: Amount | None = None
    """In free mode, that of this tick's iterate."""


class Stop(Message):
    """The monitor ends the run."""

    kind: Literal["stop"] = "stop"
    status: Literal["converged", "settled", "stopped"]

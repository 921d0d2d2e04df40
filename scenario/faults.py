"""The [faults] table: what the network does to each delivery."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field

from ..common.errors import quote
from ..common.limits import LONGEST_DELAY, MAX_EVENTS
from ..model.problem import Selection
from .document import Document
from .selection import Directory
from .validation import Strict, validated

Chance = Annotated[float, Field(ge=0, le=1)]
Milliseconds = Annotated[float, Field(ge=0, le=LONGEST_DELAY)]
Bits = Annotated[int, Field(ge=1, le=52)]

FREE_MODE_FAULTS = ("price_bits", "rate_bits", "noise", "drift")


class Impairment(Strict):
    loss: Chance = 0.0
    burst: Annotated[float, Field(ge=1, le=10_000)] | None = None
    """The mean number of deliveries lost in a row. Without it, losses are independent."""
    duplicate: Chance = 0.0
    delay: Milliseconds = 0.0
    jitter: Milliseconds = 0.0
    price_bits: Bits | None = None
    """In free mode, the significant bits of the prices that an agent sends."""
    rate_bits: Bits | None = None
    """In free mode, those of the rates, powers or shares that it asks for."""
    noise: Chance = 0.0
    """In free mode, the standard deviation of a seller's relative error in its demand."""
    drift: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """In free mode, each agent's clock runs fast or slow by up to this fraction."""

    @property
    def harmless(self) -> bool:
        """To deliveries."""
        return not (self.loss or self.duplicate or self.delay or self.jitter)


class ForAgents(Impairment):
    who: Any


class FaultsTable(Impairment):
    agents: list[Any] = Field(default=[], max_length=MAX_EVENTS)


@dataclass(frozen=True)
class Faults:
    everyone: Impairment = field(default_factory=Impairment)
    chosen: tuple[tuple[Selection, Impairment], ...] = ()
    """These hold for what the chosen agents send and receive. A later entry wins."""

    @property
    def impairments(self) -> list[Impairment]:
        return [self.everyone, *(impairment for _, impairment in self.chosen)]

    @property
    def longest_delay(self) -> float:
        """In seconds."""
        return max(impairment.delay + impairment.jitter for impairment in self.impairments) / 1000


def read_faults(document: Document, directory: Directory) -> Faults:
    if "faults" not in document.content:
        return Faults()
    given = document.resolved["faults"] = document.content["faults"]
    if isinstance(given, dict) and not isinstance(given.get("agents", []), list):
        cause = f"expected [[faults.agents]] tables, not {quote(given['agents'])}"
        raise document.error("faults.agents", cause)
    table = validated(document, "faults", FaultsTable, given)
    everyone = Impairment(**table.model_dump(exclude={"agents"}))
    chosen = []
    for row, entry in enumerate(table.agents):
        key = f"faults.agents[{row}]"
        special = validated(document, key, ForAgents, entry)
        changes = special.model_dump(exclude={"who"}, exclude_unset=True)
        selection = directory.select(f"{key}.who", special.who)
        chosen.append((selection, everyone.model_copy(update=changes)))
    return Faults(everyone, tuple(chosen))

"""What all messages share. Each carries state, so a repeat or a late copy does no harm.

The docstrings of messages and their fields are published in the JSON Schemas.
"""

from collections.abc import Callable, Iterator
from functools import singledispatch
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypedDict

from pydantic import BaseModel, ConfigDict, Field

from .identity import AgentId, Roster, RunId

VERSION = 1

HUGE = 1e300
TINY = 1e-300

Amount = Annotated[float, Field(ge=0, le=HUGE)]
Positive = Annotated[float, Field(ge=TINY, le=HUGE)]
Value = Annotated[float, Field(ge=-HUGE, le=HUGE)]
Count = Annotated[int, Field(ge=0, le=2**53)]

MOST_SIGNALS = 8
Signals = Annotated[
    dict[Annotated[str, Field(max_length=32)], Value], Field(max_length=MOST_SIGNALS)
]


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
    family: ClassVar[str] = "control"
    """Its part in a round. Comparing this is several times as fast as `isinstance`."""

    version: Literal[1]
    run: RunId
    sender: AgentId
    round: Count
    """The round that this belongs to, where 0 is the roll call. In free mode, the sender's tick."""
    to: AgentId | None = None
    """The one recipient. Without it, the message is for whoever listens."""
    time: Amount | None = None
    """In free mode, when it was sent: the seconds since the agents' clocks started."""
    if TYPE_CHECKING:
        kind: Any


class Quote(Message):
    """A seller opens an exchange."""

    family = "quote"

    step: Count | None = None
    """In async mode, the number of a quote between two rounds. In free mode, the tick."""
    round_trips: Count | None = None
    """In free mode, how often all the seller's buyers have answered a price newer than the last."""
    missing: Roster | None = None
    """In a repeat: who has not answered. They answer again."""


class Reply(Part):
    """What a buyer says to one seller."""

    step: Count | None = None
    """The step of the quote that this answers."""

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        """With each rate, power or share that it asks for changed, at the same prices."""
        return self


class Answer(Message):
    """A buyer answers the quotes of its sellers."""

    family = "answer"

    rates: list[Value] | None = None
    """In free mode, for whoever observes: the rate that each of the sender's rows asks for."""

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        """With each rate, power or share that it asks for changed, at the same prices."""
        return self

    @property
    def is_of_a_round(self) -> bool:
        """And not of a step in async mode, or of a tick."""
        replies = getattr(self, "loads", {"": self}).values()
        return self.time is None and all(getattr(y, "step", None) is None for y in replies)

    def impossibility(self) -> str | None:
        """Why no buyer could mean this, whatever its utility and its gain."""

    def reply_to(self, seller: str) -> Reply | None:
        return self if isinstance(self, Reply) else None


class Settlement(Message):
    """A seller closes an exchange."""

    family = "settlement"

    def allots(self, answer: Answer) -> dict[str, float]:
        """The most that this answer's sender gets: a sum for each part of its allocation."""
        return {}


class Question(Message):
    """A seller asks one buyer something before it quotes."""

    family = "question"

    turn: Count = 0
    """Counts the seller's questions within the round."""


class Response(Message):
    """A buyer answers a question."""

    family = "response"

    turn: Count


def scaled(reply: Part, amount: float, new: float, *fields: str) -> dict[str, float]:
    """These fields of a reply, which are in proportion to its amount, for a new amount."""
    factor = new / amount if amount else 1.0
    return {name: min(getattr(reply, name) * factor, HUGE) for name in fields}


class PriceOf(NamedTuple):
    """Whose constraint a price is the multiplier of."""

    agent: str
    band: int | None = None


@singledispatch
def prices_in(quote: Any) -> Iterator[tuple[PriceOf, float | None]]:
    """The prices that a quote states. In an opening they are None.

    A power module has a price for each user. Any other price for one recipient is a turn within a
    round, or the sum of others.
    """
    price = getattr(quote, "price", ())
    if isinstance(price, float | None) and (not quote.to or quote.sender.startswith("power")):
        yield PriceOf(quote.to or quote.sender), price

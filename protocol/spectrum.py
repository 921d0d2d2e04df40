"""The messages of `spectrum`. Every list has an entry for each band, and then one for power."""

from collections.abc import Callable, Iterator
from typing import Annotated, Literal, Self

from pydantic import Field

from .messages import Amount, Answer, Positive, PriceOf, Quote, Reply, Settlement, Value, prices_in


class BandPrices(Quote):
    """A base station states the prices of its bands and its power."""

    kind: Literal["band-prices"] = "band-prices"
    price: list[Positive] | None = None
    """Without it, users say what `share` of everything is worth to them."""
    temperature: Annotated[float, Field(ge=1e-15, le=1)]
    """How far users smooth their choice of band, and a linear utility."""
    share: Annotated[float, Field(gt=0, le=1)]
    power: Positive
    """The budget."""


class Usage(Answer, Reply):
    """A user says how much of each band, and how much weighted power, it wants."""

    kind: Literal["usage"] = "usage"
    price: list[Amount]
    """The prices that this answers; in an opening, what the amounts are worth at the margin."""
    temperature: Amount
    amount: list[Amount]
    slope: list[list[Value]] | None = None
    """Entry i, j is price i times price j, times how fast amount i falls with price j."""
    steep: bool = False
    """Whether the slope holds only very near these prices."""

    def with_amounts(self, change: Callable[[float], float]) -> Self:
        return self.model_copy(update={"amount": list(map(change, self.amount))})


class BandGrant(Settlement):
    """A base station scales all amounts to its supply."""

    kind: Literal["band-grant"] = "band-grant"
    price: list[Positive]
    """The prices of this round's certificate."""
    scale: list[Amount]
    estimate: list[Positive] | None = None
    """The prices that would clear the market, as far as the slopes tell."""

    def allots(self, answer: Answer) -> dict[str, float]:
        if not isinstance(answer, Usage):
            return {}
        return {"share": sum(a * s for a, s in zip(answer.amount[:-1], self.scale, strict=False))}


@prices_in.register
def _(quote: BandPrices) -> Iterator[tuple[PriceOf, float | None]]:
    *bands, power = quote.price or [None]
    yield PriceOf(quote.sender), power
    yield from ((PriceOf(quote.sender, band), price) for band, price in enumerate(bands))

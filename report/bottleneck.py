"""What holds a whole allocation back."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..model.arrays import Floats
from .log.recording import Seller
from .pages.card import LONGEST_NAME, Bar, Card
from .pages.text import amount, shortened

TITLE = "The bottleneck"
_MOST_BARS = 4
_LEAST_PART = 0.005


def in_quotes(name: str) -> str:
    return f"'{shortened(name, LONGEST_NAME)}'"


def largest(values: Floats, name: Callable[[int], str], text: Callable[[int], str]) -> list[Bar]:
    """The few that count, each as long as its part of their sum."""
    parts = np.nan_to_num(values / (values.sum() or 1))
    rows = np.argsort(-parts, kind="stable")[:_MOST_BARS].tolist()
    return [Bar(name(row), text(row), parts.item(row)) for row in rows if parts[row] >= _LEAST_PART]


def scarcest(sellers: Iterable[Seller]) -> Card:
    """Price times supply is the utility gained per relative increase, so any two compare."""
    resources = [resource for seller in sellers for resource in resources_of(vars(seller))]
    payments = np.array([price * supply for _, price, supply in resources], float)
    if not payments.any():
        return Card(TITLE, ["Nothing has a price above 0, so no supply is scarce."])
    parts, (what, price, supply) = payments / payments.sum(), resources[int(payments.argmax())]
    bars = largest(payments, lambda at: resources[at][0], lambda at: f"{parts[at]:.0%}")
    which = f"The scarcest resource is {what}, with {parts.max():.0%} of all payments"
    return Card(TITLE, [f"{which}: a supply of {amount(supply)} at a price of {price:.3g}."], bars)


def resources_of(
    seller: Mapping[str, Any], shown: Callable[[str], str] = in_quotes
) -> Iterator[tuple[str, float, float]]:
    """What one of a result's `resources` sells: each thing's name, price and supply."""
    kind = "link" if seller["id"].startswith("link") else "the power of"
    bands = seller.get("band_prices") or ()
    yield f"{kind} {shown(seller['name'])}", seller["price"], seller["supply"]
    for band, price in enumerate(bands):
        yield f"band {band}" if len(bands) > 1 else "the bandwidth", price, 1

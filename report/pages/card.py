"""A short answer on a page's first screen: a few sentences, over a few labelled bars."""

from dataclasses import dataclass, field

LONGEST_NAME = 26
"""Of a bar. With more letters it wraps on a phone, and pushes the rest off the first screen."""


@dataclass(frozen=True)
class Bar:
    name: str
    text: str
    part: float
    """Its length, from 0 to 1."""


@dataclass(frozen=True)
class Card:
    title: str
    sentences: list[str]
    bars: list[Bar] = field(default_factory=list)


def amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e7 else f"{value:.3g}"

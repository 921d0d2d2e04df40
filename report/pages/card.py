"""A short answer on a page's first screen: a few sentences, over a few labelled bars."""

from dataclasses import dataclass, field

LONGEST_NAME = 24
"""Of a bar. A wider one wraps on a phone, and pushes the rest off the first screen."""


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

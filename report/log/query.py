"""Choosing messages, and putting each on one line."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from ...common.errors import InputError, quote
from ...common.text import printable
from ...protocol.identity import split_id
from .entries import Entry

_NOT_SHOWN = {"slope", "version", "run", "sender", "round", "to", "kind", "life", "round_trips"}
_MOST_ITEMS = 4


def parse_rounds(text: str) -> range:
    """`5`, `2..7`, `5..` or `..7`. A dash does as well as the dots."""
    match = re.fullmatch(r"(\d{0,15})(\.\.|-)?(\d{0,15})", text.strip(), re.ASCII)
    if not match or not (match[1] or match[3]) or (match[3] and not match[2]):
        raise InputError(f"--rounds: expected a round or a range like 2..7, not {quote(text)}")
    first, last = int(match[1] or 0), int(match[3] or (2**62 if match[2] else match[1]))
    if first > last:
        raise InputError(f"--rounds: {first} comes after {last}")
    return range(first, last + 1)


def parties(message: Any) -> list[str]:
    """Who a message is from, and whom it names as its recipients."""
    return [message.sender, *filter(None, [message.to]), *getattr(message, "loads", ())]


@dataclass(frozen=True)
class Query:
    """A message must match each part that is given."""

    agents: Collection[str] = ()
    roles: Collection[str] = ()
    kinds: Collection[str] = ()
    rounds: range | None = None

    def may_match(self, line: bytes) -> bool:
        return all(
            not words or any(word.encode() in line for word in words)
            for words in (self.agents, self.kinds)
        )

    def matches(self, entry: Entry) -> bool:
        if (message := entry.payload) is None:
            return not (self.agents or self.roles or self.kinds or self.rounds)
        return (
            (not self.agents or any(agent in self.agents for agent in parties(message)))
            and (not self.roles or split_id(message.sender)[0] in self.roles)
            and (not self.kinds or message.kind in self.kinds)
            and (self.rounds is None or message.round in self.rounds)
        )


def timeline_row(entry: Entry, name: Callable[[str], str]) -> str:
    if (message := entry.payload) is None:
        return printable(f"{entry.time:10.4f}  refused as {entry.dropped}: {entry.topic}")
    route = name(message.sender) + (f" > {name(message.to)}" if message.to else "")
    said = f"{message.kind:<14} {summarise(message, name)}".rstrip()
    return printable(f"{entry.time:10.4f} {message.round:>5}  {route:<30} {said}")


def summarise(message: Any, name: Callable[[str], str]) -> str:
    """What a message says, but for its envelope, its slopes and its defaults."""
    fields = message.model_dump(exclude=_NOT_SHOWN, exclude_defaults=True)
    if message.family != "control":
        fields.pop("time", None)
    if "loads" in fields:
        loads = fields["loads"].items()
        fields = {name(seller): {"rate": load["rate"]} for seller, load in loads}
    return _brief(fields)[1:-1]


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, dict):
        items = [f"{key} {_brief(item)}" for key, item in list(value.items())[: 2 * _MOST_ITEMS]]
        return f"({', '.join(items)}{', ...' * (len(value) > len(items))})"
    if isinstance(value, list | tuple):
        rest = f" ... {len(value):,} in all" * (len(value) > _MOST_ITEMS)
        return f"[{' '.join(map(_brief, value[:_MOST_ITEMS]))}{rest}]"
    return str(value)

"""Topics: `shadowprice/<run>/<role>/<number>/<kind>`, then any recipient's role and number."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

ROOT = "shadowprice"

_MOST_EXACT_FILTERS = 32


class Channel(NamedTuple):
    """The messages of one kind from one agent, or from all agents of a role."""

    sender: str
    kind: str
    to: str | None = None


@lru_cache(maxsize=1 << 18)
def topic_of(run: str, sender: str, kind: str, to: str | None = None) -> str:
    """A message's topic. With a role in place of an agent, the filter for that whole role."""
    topic = f"{ROOT}/{run}/{_levels(sender)}/{kind}"
    return f"{topic}/{_levels(to)}" if to else topic


def _levels(agent: str) -> str:
    role = _role_of(agent)
    return f"{role}/{agent[len(role) + 1 :] or '+'}"


def _role_of(agent: str) -> str:
    return agent.rstrip("0123456789").removesuffix("-")


def whole_run(run: str) -> str:
    return f"{ROOT}/{run}/#"


def filters_for(run: str, channels: Iterable[Channel]) -> list[str]:
    """Filters that cover the channels without overlap, with wildcards where they would be many."""
    families: dict[Channel, set[Channel]] = defaultdict(set)
    for channel in channels:
        to = channel.to and _role_of(channel.to)
        families[Channel(_role_of(channel.sender), channel.kind, to)].add(channel)
    filters = []
    for wildcard, family in families.items():
        exact = len(family) <= _MOST_EXACT_FILTERS and wildcard not in family
        filters += [topic_of(run, *channel) for channel in (family if exact else [wildcard])]
    return sorted(filters)

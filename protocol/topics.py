"""Topics: `shadowprice/<run>/<role>/<number>/<kind>`, and `/<recipient>` where there is one."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

ROOT = "shadowprice"

_MOST_EXACT_FILTERS = 32


class Channel(NamedTuple):
    """The messages of one kind from one agent, or from all agents of a role."""

    sender: str
    kind: str
    to: str | None = None


def topic_of(run: str, channel: Channel) -> str:
    """The channel's topic, or for a whole role its filter."""
    sender = channel.sender
    levels = "/".join(sender.rsplit("-", 1)) if sender[-1].isdigit() else f"{sender}/+"
    topic = f"{ROOT}/{run}/{levels}/{channel.kind}"
    return f"{topic}/{channel.to}" if channel.to else topic


def whole_run(run: str) -> str:
    return f"{ROOT}/{run}/#"


def filters_for(run: str, channels: Iterable[Channel]) -> list[str]:
    """Filters that cover the channels without overlap, with wildcards where they would be many."""
    families: dict[tuple[str, str, bool], set[Channel]] = defaultdict(set)
    for channel in channels:
        role = channel.sender.rstrip("0123456789").removesuffix("-")
        families[role, channel.kind, channel.to is not None].add(channel)
    filters = []
    for (role, kind, addressed), family in families.items():
        if len(family) > _MOST_EXACT_FILTERS or any(member.sender == role for member in family):
            family = {Channel(role, kind, "+" if addressed else None)}
        filters += [topic_of(run, member) for member in family]
    return sorted(filters)

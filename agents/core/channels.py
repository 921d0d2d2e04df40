"""What a pricing agent listens to, in any mode."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from ...protocol.identity import split_id
from ...protocol.topics import Channel

if TYPE_CHECKING:
    from .pricing_agent import PricingAgent


def trading_channels(agent: "PricingAgent[Any, Any]", buyers: Iterable[str]) -> Iterator[Channel]:
    for peer in (*agent.sellers, *buyers):
        role, _ = split_id(peer)
        yield from (Channel(peer, kind) for kind in agent.hears.get(role, ()))
        yield from (Channel(peer, kind, agent.id) for kind in agent.is_told.get(role, ()))

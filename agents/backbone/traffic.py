"""What buyers tell a link, and what the link's price rule is given."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...protocol.pricing import Load, Price
from ..core.agent import bounded
from ..core.totals import Totals


class Traffic(NamedTuple):
    offered_price: float
    capacity: float
    totals: Totals
    cheapest_path: float
    """The lowest path price among the flows on the link."""
    replies: Sequence[Load] = ()
    reported: int = 0
    """The round of the link's last virtual buffer, once it is over and so every buyer has that."""
    step: int = 0
    """In async mode, that of the link's latest price."""

    def least_price(self, log_step: float) -> float:
        """A price that sank while its link was idle comes back at once if the link now fills."""
        return self.cheapest_path * min(max(log_step, 1e-18), 1)


LinkRule = Callable[[float, Traffic], float | None]
"""From a link's price and its traffic, its next price. With None, it opens afresh."""


def load_for(offer: Price, *reply: float, relative_excess: float | None = None) -> Load:
    """The reply to one link's offer: a rate, a bid, a slope and a path price."""
    rate, bid, slope, path_price = map(bounded, reply)
    return Load(
        rate=rate,
        bid=bid,
        slope=slope,
        path_price=path_price,
        relative_excess=relative_excess,
        step=offer.step,
    )

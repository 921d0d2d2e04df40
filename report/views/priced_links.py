"""A network's links with their prices and loads, and the chart of the most expensive."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...model.arrays import Floats
from ...model.network.problem import Links
from ...protocol.identity import agent_id
from ..log.recording import Seller
from ..pages.figure import Figure, axes, axis, rows_axis, shades
from ..pages.text import amount, label, labels
from ..view import LINK_PRICE, NOTICEABLE

PRICE = f"Price ({LINK_PRICE[1]})"
_MOST_RANKED = 10


@dataclass(frozen=True)
class PricedLinks:
    links: Links
    price: Floats
    load: Floats
    capacity: Floats

    @classmethod
    def of(cls, links: Links, load: Floats, sellers: Mapping[str, Seller]) -> Self:
        last = [sellers.get(agent_id("link", link)) for link in range(len(links.names))]
        price = np.array([max(seller.price, 0) if seller else 0.0 for seller in last])
        capacity = [s.supply if s else given for s, given in zip(last, links.capacity, strict=True)]
        return cls(links, price, load, np.array(capacity))

    def most_expensive(self, most: int) -> list[int]:
        """Of those with one price, the most loaded come first."""
        return np.lexsort((-self.load, -self.price))[:most].tolist()

    def hover(self, link: int) -> str:
        carries = f"carries {amount(self.load[link])} of {amount(self.capacity[link])}"
        return f"{label(self.links.names[link], 60)}<br>price {self.price[link]:.4g}<br>{carries}"


def ranking(priced: PricedLinks) -> Figure:
    """A wide link may be the bottleneck at a low price, so its payments count too."""
    top, payments = priced.price.max(), priced.price * priced.capacity
    counts = (priced.price >= NOTICEABLE * top) | (payments >= NOTICEABLE * payments.max())
    ranked = [link for link in priced.most_expensive(_MOST_RANKED) if counts[link]]
    price, used = priced.price[ranked], priced.load / priced.capacity
    names = [
        f"{name}<br>{used[link]:.0%} of {amount(priced.capacity[link])} used"
        for link, name in zip(
            ranked, labels((priced.links.names[n] for n in ranked), 18), strict=True
        )
    ]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": np.maximum(price, top / 200).tolist(),  # A bar that is too short loses its text.
        "y": list(range(len(ranked))),
        "width": 0.7,
        "marker": {"color": shades(price / top)},
        "text": [f"{each:.3g}" for each in price],
        "textposition": "auto",
        "cliponaxis": False,
        "hovertext": [*map(priced.hover, ranked)],
        "hoverinfo": "text",
    }
    x = axis(PRICE.replace(" (", "<br>("), showticklabels=False, showgrid=False)
    y = rows_axis(names, range=[max(len(ranked), 5) - 0.5, -0.5])
    note = "At the optimum, a link's price is the utility that one more unit of it would add."
    layout = axes(x, y, showlegend=False, height=max(340, 80 + 36 * len(ranked)))
    return Figure("The most expensive links", [bars], layout, note)

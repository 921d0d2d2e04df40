"""`stdma`: the prices of slots, and the schedule."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...common.errors import enumerate_some, quote
from ...common.text import count
from ...model.arrays import Flags, Floats
from ...model.stdma.problem import StdmaProblem
from ...protocol.stdma import SlotDemand, SlotPrices
from ..bottleneck import TITLE, largest
from ..log.audit import Round, audit
from ..pages.card import LONGEST_NAME, Card
from ..pages.figure import SHADES, Figure, axes, axis, colour_bar, shades
from ..pages.text import amount, shortened
from ..pages.user_charts import users_axis
from ..view import Quoted, View, quoted_in, view_of

_SEARCHES = 50
"""For the bottleneck. More find a busier set of links now and then, and take longer."""


@view_of.register(StdmaProblem)
class StdmaView(View[StdmaProblem]):
    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        model, name = self.problem.sinr_model, self.problem.populations["user"].name
        sets = sum(row in turn["users"] for turn in self.allocation.get("schedule", ()))
        slots, demand = self.allocation["slots"][row], self.problem.demand[row]
        yield f"It gets {slots:.5g} slots for a demand of {demand:.5g}, in {count(sets, 'set')}."
        need = model.lone_power[row] / model.max_power[row]
        yield f"Alone, it would need {need:.1%} of its max_power."
        interferers = ~model.compatible[row] & ~model.shares_node[row]
        interferers[row] = False
        for who, why in ((model.shares_node[row], "a shared node"), (interferers, "interference")):
            if who.any():
                names = enumerate_some(quote(name(link)) for link in np.flatnonzero(who).tolist())
                yield f"Because of {why}, it can never transmit with {names}."

    def bottleneck(self) -> Card:
        """Links that conflict in pairs take turns. A greedy search finds a busy set of them."""
        slots, compatible = self.allocation["slots"], self.problem.sinr_model.compatible
        demand = np.where(slots > 0, self.problem.demand, 0)
        busiest = np.argsort(-demand, kind="stable")[:_SEARCHES].tolist()
        sets = (_in_conflict_with(link, compatible, demand) for link in busiest)
        need = demand * max(sets, key=lambda links: demand @ links)
        name, links = self.problem.populations["user"].name, np.count_nonzero(need)
        bars = largest(
            need, lambda link: shortened(name(link), LONGEST_NAME), lambda link: amount(need[link])
        )
        who = f"{links:,} links, of which no two can transmit together, need"
        who = who if links > 1 else "The busiest link needs"
        part = f"{amount(need.sum())} of the frame's {amount(self.objective() or 0)} slots"
        return Card(TITLE, [f"{who} {part}."], bars)

    def figures(self) -> Iterator[Figure]:
        turns = sorted(self.allocation.get("schedule", ()), key=lambda turn: turn["users"])
        edges = pairwise(np.cumsum([0, *(turn["slots"] for turn in turns)]).tolist())
        blocks = [
            (
                link,
                start,
                end - start,
                10 * np.log10(power / self.problem.sinr_model.max_power[link]),
            )
            for turn, (start, end) in zip(turns, edges, strict=True)
            for link, power in zip(turn["users"], turn["power"], strict=True)
        ]
        link, start, length, decibels = np.reshape(blocks, (-1, 4)).T
        lowest = decibels.min(initial=-1)
        hairline = {"color": "white", "width": 0.5}
        marker = {"color": shades(1 - np.minimum(decibels, 0) / lowest), "line": hairline}
        bars = {"type": "bar", "orientation": "h", "width": 0.8, "marker": marker}
        bars |= {"y": link.tolist(), "base": start.tolist(), "x": length.tolist()}
        scale = {"color": [lowest, 0], "colorscale": SHADES, "size": 0, "opacity": 0}
        scale["colorbar"] = colour_bar("Power (dB from its cap)")
        key = {"x": [0, 0], "y": [0, 0], "mode": "markers", "marker": scale, "hoverinfo": "skip"}
        users = len(self.problem.demand)
        y = users_axis(self.problem, users, "Link")
        x = axis("Slot", range=[0, (start + length).max(initial=1)])
        height = max(340, min(170 + 18 * users, 750))
        layout = axes(x, y, barmode="overlay", showlegend=False, height=height)
        yield Figure("Schedule", [bars, key], layout, wide=True)


def _in_conflict_with(link: int, compatible: Flags, demand: Floats) -> Flags:
    chosen, candidates = np.zeros(len(demand), bool), np.ones(len(demand), bool)
    while candidates.any():
        chosen[link] = True
        candidates &= ~(compatible[link] | chosen)
        link = int(np.where(candidates, demand, -1).argmax())
    return chosen


@quoted_in.register
def _(prices: SlotPrices) -> Iterator[tuple[Quoted, float]]:
    for link, price in zip(prices.links, prices.price or (), strict=False):
        yield Quoted("price of a slot", "slots per slot of demand", f"user-{link}"), price


@audit.register
def _(demand: SlotDemand, round: Round) -> Iterator[str]:
    served = round.reported(demand.sender, "slots")
    if served is not None and served < demand.slots * (1 - 1e-8):
        yield f"it needs {demand.slots:.9g} slots, but its terms are content with {served:.9g}"

"""`backbone`: the links' virtual buffers, and a fading cell behind the links."""

import math
from collections.abc import Iterator

import numpy as np

from ...common.errors import quote
from ...common.text import count
from ...model.arrays import Floats
from ...model.backbone.multipath import MultipathProblem
from ...model.backbone.problem import HybridProblem, WiredProblem
from ...protocol.backbone import Reward, VirtualBuffer
from ...protocol.identity import agent_id
from ..log.audit import Round, audit, differ
from ..pages.figure import POWER, Figure
from ..pages.user_charts import heat_map
from ..view import NOTICEABLE, spare_capacity, view_of
from .network import NetworkView


@view_of.register(WiredProblem)
class WiredView(NetworkView[WiredProblem]):
    def figures(self) -> Iterator[Figure]:
        return self.link_figures(self.problem.links)


@view_of.register(MultipathProblem)
class MultipathView(NetworkView[MultipathProblem]):
    @property
    def load(self) -> Floats:
        return self.problem.routes.link_sum(self.allocation["path_rate"])[:-1]

    def bottlenecks(self, role: str, row: int) -> Iterator[str]:
        sources, rate, load = self.problem.sources, self.allocation["source_rate"][row], self.load
        if rate >= (1 - NOTICEABLE) * sources.max_rate[row]:
            yield f"It gets a rate of {rate:.5g}, of its max_rate of {sources.max_rate[row]:.5g}."
        else:
            marginal = sources.utilities[row : row + 1].marginal(np.array([rate])).item()
            yield f"It gets a rate of {rate:.5g}, and would pay {marginal:.4g} a unit for more."
        for number, route in enumerate(
            np.flatnonzero(sources.sets.source == row).tolist(), start=1
        ):
            links = {
                n: s for n in sources.paths[route] if (s := self.sellers.get(agent_id("link", n)))
            }
            price = sum(link.price for link in links.values())
            text = f"Route {number} carries {self.allocation['path_rate'][route]:.5g}"
            text += f" at a price of {price:.4g}"
            if price > 0:
                n, link = max(links.items(), key=lambda item: item[1].price)
                text += f", {link.price / price:.0%} of it for link {quote(link.name)}"
                text += f", which carries {load[n]:.5g} of {link.supply:.5g}"
            yield f"{text}."

    def figures(self) -> Iterator[Figure]:
        return self.link_figures(self.problem.links)


@view_of.register(HybridProblem)
class HybridView(NetworkView[HybridProblem]):
    def radio_bottlenecks(self, row: int, part: float) -> Iterator[str]:
        cell, power = self.problem.cell, self.allocation["power"][row]
        channel = f"The channel is {part:.0%} of its price"
        if cell.downlink:
            yield f"{channel}, through {self.power_budget(0, power.mean())}."
        else:
            budget = f"it spends {power.mean():.4g} of its power of {cell.budget[row]:.4g}"
            yield f"{channel}: {budget}, in {count(int(np.count_nonzero(power)), 'state')}."

    def figures(self) -> Iterator[Figure]:
        problem, power = self.problem, self.allocation["power"]
        yield from self.link_figures(problem.wired.links)
        yield heat_map(problem, "Power in each fading state", power, "Fading state", POWER)


@spare_capacity.register
def _(buffer: VirtualBuffer) -> float:
    return buffer.virtual_buffer / (buffer.load + buffer.virtual_buffer or 1)


@audit.register
def _(buffer: VirtualBuffer, round: Round) -> Iterator[str]:
    if round.has_all_answers:
        loads = (demand.loads.get(buffer.sender) for demand in round.all("demand"))
        total = math.fsum(load.rate for load in loads if load)
        yield from differ("its load", buffer.load, "the demands on it add up to", total)


@audit.register
def _(answer: Reward, round: Round) -> Iterator[str]:
    if (rate := round.reported(answer.sender, "rate")) is not None:
        reward, utility = answer.reward * rate, round.one("terms", answer.sender).utility
        yield from differ("its reward for its rate", reward, "its terms have", utility)

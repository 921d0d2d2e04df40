"""`ofdm`: cells whose users share subcarriers and a power budget."""

from collections.abc import Iterator

import numpy as np

from ...common.text import count
from ...model.network.problem import NetworkProblem
from ...model.ofdm.problem import OfdmProblem
from ...protocol.messages import prices_in
from ...protocol.ofdm import RatePrices
from ..pages.figure import POWER, Figure
from ..pages.user_charts import heat_map
from ..view import RATE_PRICE, Quoted, quoted_in, view_of
from .network import NetworkView


class OfdmView(NetworkView[NetworkProblem]):
    def radio_bottlenecks(self, row: int, part: float) -> Iterator[str]:
        cell = next(n for n, cell in enumerate(self.problem.wireless.cells) if row in cell.users)
        used = int(np.count_nonzero(power := self.allocation["power"][row]))
        yield f"The radio is {part:.0%} of its price. It uses {count(used, 'subcarrier')}."
        yield f"Its limit there is {self.power_budget(cell, power.sum())}."

    def figures(self) -> Iterator[Figure]:
        power = self.allocation["power"]
        yield heat_map(self.problem, "Subcarriers and power", power, "Subcarrier", POWER)


view_of.register(OfdmProblem, OfdmView)


@quoted_in.register
def _(quote: RatePrices) -> Iterator[tuple[Quoted, float]]:
    for of, price in prices_in(quote):
        if price is not None:
            yield Quoted(*RATE_PRICE, of.agent), price

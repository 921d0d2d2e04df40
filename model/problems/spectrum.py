"""One cell's bands and power, split between users.

Madan, Boyd and Lall, "Fast Algorithms for Resource Allocation in Wireless Cellular Networks",
(1), (6) and (9).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Floats
from ..errors import quote
from ..history import History
from ..limits import MAX_BANDS
from ..problem import Conditions, Population, Problem, Quantity, keep_names
from ..radio import Radio
from ..reading.document import Document
from ..reading.table import Table
from ..slots import read_memory
from ..utilities.family import Utilities
from ..utilities.preferences import UTILITY_KEYS, check_price_range, read_utilities

TABLES = {"cell": ("power",), "users": ("gain", "power_weight", *UTILITY_KEYS)}


@dataclass(frozen=True)
class SpectrumProblem(Problem):
    power: float
    gain: Floats
    """Users by bands."""
    power_weight: Floats
    """What a unit of each user's power takes of the budget."""
    utilities: Utilities
    names: list[str] | None = None
    history: History | None = None
    past: Floats | None = None

    @cached_property
    def radio(self) -> Radio:
        """A band is a shared subcarrier whose rate is in nats, and power is counted weighted."""
        return Radio(self.gain / self.power_weight[:, None], math.log(2), self.power)

    @property
    def populations(self) -> dict[str, Population]:
        return {
            "user": Population("user", len(self.gain), self.names),
            "base-station": Population("base-station", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        users, bands = self.gain.shape
        each, grid = Quantity("user", (users,)), Quantity("user", (users, bands)[: 1 + (bands > 1)])
        own = {"rate": each, "share": grid, "power": grid}
        return own | ({self.history.quantity: each} if self.history else {})

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {"base-station": [self.power]}

    @property
    def gains_a_user(self) -> int:
        return self.gain.shape[1]

    def infeasibility(self) -> str | None:
        starved = self.utilities.need_rate & ~self.radio.reachable
        if self.history or not starved.any():
            return None
        name = quote(self.populations["user"].name(int(starved.argmax())))
        return f"{name} has a gain of 0 in every band, and its utility is minus infinity at rate 0"

    def under(self, conditions: Conditions) -> Self:
        kept, utilities, past = conditions.present("user", len(self.gain)), self.utilities, None
        if self.history and conditions.past is not None:
            utilities, past = (
                self.history.utilities(utilities, conditions.past),
                conditions.past[kept],
            )
        return replace(
            self,
            power=conditions.supply.get(("base-station", 0), self.power),
            gain=conditions.faded(self.gain)[kept],
            power_weight=self.power_weight[kept],
            utilities=utilities[kept],
            names=keep_names(self.names, kept),
            history=self.history if past is None else None,
            past=past,
        )


def read_spectrum(document: Document) -> SpectrumProblem:
    document.content.setdefault("cell", {})
    cell = Table(document, "cell", most_rows=1)
    users = Table(document, "users")
    cell.names()
    gain, utilities = users.matrix("gain"), read_utilities(users)
    if gain.shape[1] > MAX_BANDS:
        cause = f'{gain.shape[1]:,} bands, but the limit is {MAX_BANDS}; "ofdm" takes more'
        raise users.error("gain", cause)
    power, weight = cell.numbers("power", 1.0).item(), users.numbers("power_weight", 1.0)
    problem = SpectrumProblem(power, gain, weight, utilities, users.names())
    equal_rate = problem.radio.equal_rate()
    check_price_range(users, utilities, equal_rate)
    start = np.where(equal_rate > 0, equal_rate, equal_rate.max() or 1)
    if (memory := read_memory(document, start)) and utilities.has_own:
        raise users.error("utility", "with time.memory, only the built-in utilities work")
    return replace(problem, history=memory)

"""The newest that each free agent has said, and the iterate that this amounts to."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, Self

import numpy as np

from ...agents.monitor.certificate import Sums
from ...model.arrays import Flags, Floats
from ...model.problem import CONSUMERS, Allocation, Conditions, Problem
from ...model.utilities.family import Utilities
from ...protocol.control import Resource
from ...protocol.identity import agent_id, split_id
from ...protocol.messages import HUGE


class Overheard:
    def __init__(self, problem: Problem, rows: Mapping[str, range]) -> None:
        self.rows = rows
        sizes = {role: population.size for role, population in problem.populations.items()}
        self.rates = {role: np.full(sizes.get(role, 0), np.nan) for role in CONSUMERS}
        """By role, those asked for. They are NaN for whoever is silent."""
        self._newest: dict[str, dict[tuple[str, str | None], Any]] = {agent: {} for agent in rows}

    def hear(self, message: Any) -> Any:
        """Returns the message that this one replaces, which is itself if it came too late."""
        said, key = self._newest[message.sender], (message.kind, message.to)
        if (last := said.get(key)) is not None and last.round > message.round:
            return message
        said[key] = message
        role, rows = split_id(message.sender)[0], self.rows[message.sender]
        if message.family == "answer" and role in self.rates:
            # An outside program may state nothing but its loads.
            rates = message.rates or [y.rate for y in getattr(message, "loads", {}).values()][:1]
            if len(rates) == len(rows):
                self.rates[role][rows.start : rows.stop] = rates
        return last

    def forget(self, consumer: str) -> None:
        rows, self._newest[consumer] = self.rows[consumer], {}
        self.rates[split_id(consumer)[0]][rows.start : rows.stop] = np.nan

    def newest(self, role: str, row: int, kind: str, to: str | None = None) -> Any:
        return self._newest.get(agent_id(role, row), {}).get((kind, to))

    def each(self, role: str, kind: str) -> Iterable[tuple[slice, Any]]:
        """The newest message of this kind from each agent of a role, with the agent's rows."""
        for agent, said in self._newest.items():
            if (message := said.get((kind, None))) and split_id(agent)[0] == role:
                yield slice(self.rows[agent].start, self.rows[agent].stop), message

    def prices(self, role: str, size: int) -> Floats:
        """An opening offer counts as a price of 0."""
        offers = (self.newest(role, row, "price") for row in range(size))
        return np.array([(offer and offer.price) or 0.0 for offer in offers], float)


@dataclass(frozen=True)
class Iterate:
    """The agents' rates scaled to fit, and the dual function at their prices."""

    allocation: Allocation
    utility: float
    payment: float
    bound: float
    resources: dict[str, Resource]

    @classmethod
    def of(
        cls,
        utilities: Utilities,
        present: Flags,
        rate: Floats,
        surplus: Floats,
        sellers_terms: Floats | float,
        allocation: Allocation,
        resources: dict[str, Resource],
    ) -> Self:
        """`surplus` has each flow's term of the bound. A rate below 0 is not feasible."""
        utility = np.where(rate >= 0, utilities.value(rate), -np.inf)[present].sum()
        payment, bound = utilities.payment(rate)[present].sum(), surplus[present].sum()
        return cls(
            allocation, float(utility), float(payment), float(bound + sellers_terms), resources
        )

    def sums(self, tick: int) -> Sums:
        feasible = abs(self.utility) < HUGE and self.payment < HUGE
        size = abs(self.bound) + (self.payment if feasible else 0)
        rounding = 4 * math.ulp(1.0) * size if size < HUGE else 0.0
        return Sums(
            objective=self.utility if feasible else None,
            payment=self.payment if feasible else 0.0,
            bound=float(self.bound + rounding) if size < HUGE else HUGE,
            rounding=rounding,
            resources=self.resources,
            forgone=0.0,
            residual=0.0,
            round=tick,
        )


def resources_of(role: str, price: Floats, supply: Floats, demand: Floats) -> dict[str, Resource]:
    columns = np.fmin([price, supply, np.nan_to_num(demand)], HUGE).T.tolist()
    return {
        agent_id(role, row): Resource(price=p, supply=c, demand=y)
        for row, (p, c, y) in enumerate(columns)
    }


@singledispatch
def iterate_of(problem: Problem, heard: Overheard, conditions: Conditions) -> Iterate:
    """Each module of `iterates/` registers this for its protocol's problem."""
    raise NotImplementedError

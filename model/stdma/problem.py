"""The shortest schedule in which every link gets its slots at its target SINR.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
(P1). A feasible set S of links transmits in u_S slots, and the link l has the demand d_l:

    minimise    Σ_S u_S
    subject to  Σ_{S ∋ l} u_S ≥ d_l     for each link, with the multiplier p_l
                u_S ≥ 0                 and whole, if `integer`

feasible_sets.py says which sets are feasible.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...common.errors import quote
from ..arrays import Floats, Ints
from ..constraint import Constraint
from ..dual_function import DualTerms, Multipliers
from ..problem import Allocation, Conditions, Population, Problem, Quantity, keep_names
from .feasible_sets import SinrModel
from .schedules import Schedule, served

_ROUNDING = 1e-7
"""How far the powers that solve a nearly singular system may fall short of the targets."""


@dataclass(frozen=True)
class StdmaProblem(Problem):
    sign = -1
    gains_are_links = True

    sinr_model: SinrModel
    demand: Floats
    integer: bool
    names: list[str] | None = None

    @property
    def populations(self) -> dict[str, Population]:
        return {
            "user": Population("user", len(self.demand), self.names),
            "base-station": Population("base-station", 1),
            "power-module": Population("power-module", 1),
        }

    @property
    def quantities(self) -> dict[str, Quantity]:
        return {"slots": Quantity("user", self.demand.shape)}

    @property
    def supplies(self) -> dict[str, list[float]]:
        return {}

    @property
    def gains_a_user(self) -> int:
        return len(self.demand)

    @property
    def fading_can_starve(self) -> bool:
        return True

    def infeasibility(self) -> str | None:
        if np.all(self.sinr_model.lone_power <= self.sinr_model.cap):
            return None
        need = self.sinr_model.lone_power / self.sinr_model.max_power
        name = quote(self.populations["user"].name(int(need.argmax())))
        cause = f"it needs {need.max():.3g} times its max_power"
        return f"{name} cannot meet its target even alone: {cause}"

    def constraints_at(self, allocation: Allocation) -> Iterator[Constraint]:
        """A turn counts only for those of its links that meet their targets within their caps."""
        model, slots = self.sinr_model, np.zeros(len(self.demand))
        for turn in allocation.get("schedule", ()):
            links, power = np.array(turn["users"]), np.resize(turn["power"], len(turn["users"]))
            pairs = np.ix_(links, links)
            needed = model.coupling[pairs] @ power + model.lone_power[links]
            works = (needed <= power * (1 + _ROUNDING)) & (power <= model.cap[links])
            length = turn["slots"] // 1 if self.integer else turn["slots"]
            slots[links] += length * (works & ~model.shares_node[pairs].any(axis=1))
        yield Constraint("user", "slots", allocation["slots"], "<=", "the schedule gives it", slots)
        yield Constraint("user", "slots", allocation["slots"], ">=", "its demand is", self.demand)

    def objective_and_scale(self, allocation: Allocation) -> tuple[float, float]:
        length = sum(turn["slots"] for turn in allocation.get("schedule", ()))
        return -length, length

    def dual_terms_at(self, multipliers: Multipliers) -> DualTerms:
        """The proof of the bound is the base station's search, which holds for what it was told."""
        told = multipliers.vector("base-station", 0, "demand", len(self.demand))
        demands = Constraint("user", "the demand for slots", told, "<=", "its row has", self.demand)
        return DualTerms(np.zeros(len(self.demand)), None, [demands])

    def under(self, conditions: Conditions) -> Self:
        kept = conditions.present("user", len(self.demand))
        model = replace(self.sinr_model, gain=conditions.faded(self.sinr_model.gain))[kept]
        names = keep_names(self.names, kept)
        return replace(self, sinr_model=model, demand=self.demand[kept], names=names)

    def with_absent_rows(self, allocation: Allocation, conditions: Conditions) -> Allocation:
        rows = np.flatnonzero(conditions.present("user", len(self.demand)))
        slots = {"slots": allocation["slots"]}
        return super().with_absent_rows(slots, conditions) | _renumbered(allocation, rows)

    def without_absent_rows(self, allocation: Allocation, conditions: Conditions) -> Allocation:
        rows = np.cumsum(conditions.present("user", len(self.demand))) - 1
        return super().without_absent_rows(allocation, conditions) | _renumbered(allocation, rows)

    def allocation(self, schedule: Schedule) -> Allocation:
        turns = []
        for members, slots in schedule.items():
            power: Any = self.sinr_model.least_powers(members)
            turns.append({"users": list(members), "power": power.tolist(), "slots": slots})
        return {"slots": served(schedule, len(self.demand)), "schedule": turns}


def _renumbered(allocation: Allocation, rows: Ints) -> Allocation:
    turns = allocation.get("schedule", ())
    return {"schedule": [turn | {"users": rows[turn["users"]].tolist()} for turn in turns]}

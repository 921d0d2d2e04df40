"""The shortest schedule in which every link gets its slots at its target SINR.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
(P1).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...common.errors import quote
from ..arrays import Floats
from ..problem import Allocation, Conditions, Population, Problem, Quantity, keep_names
from .feasible_sets import Airspace, Members


@dataclass(frozen=True)
class StdmaProblem(Problem):
    sign = -1
    gains_are_links = True

    airspace: Airspace
    demand: Floats
    whole: bool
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
        if self.airspace.reachable.all():
            return None
        need = self.airspace.lone_power / self.airspace.max_power
        name = quote(self.populations["user"].name(int(need.argmax())))
        cause = f"it needs {need.max():.3g} times its max_power"
        return f"{name} cannot meet its target even alone: {cause}"

    def under(self, conditions: Conditions) -> Self:
        kept = conditions.present("user", len(self.demand))
        airspace = replace(self.airspace, gain=conditions.faded(self.airspace.gain))[kept]
        names = keep_names(self.names, kept)
        return replace(self, airspace=airspace, demand=self.demand[kept], names=names)

    def with_absent_rows(self, allocation: Allocation, conditions: Conditions) -> Allocation:
        rows = np.flatnonzero(conditions.present("user", len(self.demand)))
        schedule = [e | {"users": rows[e["users"]].tolist()} for e in allocation["schedule"]]
        return super().with_absent_rows({"slots": allocation["slots"]}, conditions) | {
            "schedule": schedule
        }

    def without_absent_rows(self, allocation: Allocation, conditions: Conditions) -> Allocation:
        rows = np.cumsum(conditions.present("user", len(self.demand))) - 1
        schedule = [
            e | {"users": rows[e["users"]].tolist()} for e in allocation.get("schedule", ())
        ]
        return super().without_absent_rows(allocation, conditions) | {"schedule": schedule}

    def allocation(self, schedule: Mapping[Members, float]) -> Allocation:
        served, entries = np.zeros(len(self.demand)), []
        for members, slots in schedule.items():
            served[list(members)] += slots
            power: Any = self.airspace.least_powers(members)
            entries.append({"users": list(members), "power": power.tolist(), "slots": slots})
        return {"slots": served, "schedule": entries}

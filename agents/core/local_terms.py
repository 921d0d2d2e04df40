"""An agent's terms of one round's certificate, and the grants that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...model.arrays import Floats
from ...model.utilities.family import Utilities
from ...protocol.control import Resource, Terms
from ...protocol.messages import HUGE, Envelope, Settlement
from ...protocol.schedule import Turn
from .agent import all_bounded, bounded


@dataclass(frozen=True)
class LocalTerms:
    """The monitor adds up `utility` to the objective, `bound` to the dual function, and `payment`
    to the scale of the gap. `protocol.control.Terms` describes the rest."""

    bound: float
    utility: float = 0.0
    payment: float = 0.0
    allocation: dict[str, list[float]] | None = None
    resource: Resource | None = None
    grants: Sequence[Settlement] = ()
    forgone: float = 0.0
    finished: bool = False
    schedule: list[Turn] | None = None
    residual: float = 0.0
    demand: list[float] | None = None
    searching: bool = False
    resources: list[Resource] | None = None
    evaluated_at: dict[str, list[float]] | None = None

    @classmethod
    @np.errstate(all="ignore")
    def of_consumers(
        cls, utilities: Utilities, granted_rate: Floats, surplus: Floats, /, **allocation: Floats
    ) -> Self:
        listed = {key: values.ravel().tolist() for key, values in allocation.items()}
        valid = all(
            min(values, default=0) >= 0 and sum(values) <= HUGE for values in listed.values()
        )
        utility = float(utilities.value(granted_rate).sum()) if valid else -np.inf
        payment = float(utilities.payment(granted_rate).sum())
        return cls(float(surplus.sum()), utility, payment, listed)

    def selling(self, resource: Resource) -> Self:
        return replace(self, resource=resource)

    def at(self, **arguments: Floats | Sequence[float] | float) -> Self:
        """With the values at which its bound was evaluated."""
        listed = {key: all_bounded(np.ravel(values), -HUGE) for key, values in arguments.items()}
        return replace(self, evaluated_at=listed)

    def asking(self, rate: Floats | float) -> Self:
        return replace(self, demand=np.fmin(np.fmax(np.ravel(rate), 0), HUGE).tolist())

    def terms(self, envelope: Envelope, life: str, steps: int | None, turns: int = 0) -> Terms:
        feasible = -HUGE < self.utility < HUGE
        return Terms(
            **envelope,
            life=life,
            utility=self.utility if feasible else None,
            bound=bounded(self.bound, -HUGE),
            payment=bounded(self.payment) if feasible else 0.0,
            allocation=self.allocation if feasible else None,
            forgone=bounded(self.forgone) if 0 < self.forgone < HUGE else None,
            residual=bounded(self.residual) or None,
            finished=self.finished or None,
            searching=self.searching or None,
            schedule=self.schedule,
            resource=self.resource,
            resources=self.resources,
            evaluated_at=self.evaluated_at,
            demand=self.demand,
            steps=steps,
            turns=turns or None,
        )

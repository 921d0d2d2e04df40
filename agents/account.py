"""A trader's part of one round's certificate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ..model.arrays import Floats
from ..model.utility import Utilities
from ..protocol.messages import HUGE, Envelope, Resource, Settlement, Terms
from .agent import bounded


@dataclass(frozen=True)
class Account:
    bound: float
    utility: float = 0.0
    payment: float = 0.0
    allocation: Mapping[str, Floats] = field(default_factory=dict)
    resource: Resource | None = None
    grants: Sequence[Settlement] = ()

    @classmethod
    @np.errstate(all="ignore")
    def of_consumers(
        cls, utilities: Utilities, granted_rate: Floats, surplus: Floats, /, **allocation: Floats
    ) -> Self:
        valid = all(0 <= values.min() <= values.max() <= HUGE for values in allocation.values())
        utility = float(utilities.value(granted_rate).sum()) if valid else -np.inf
        payment = float(utilities.payment(granted_rate).sum())
        return cls(float(surplus.sum()), utility, payment, allocation)

    def terms(self, envelope: Envelope, life: str, steps: int | None) -> Terms:
        feasible = -HUGE < self.utility < HUGE
        allocation = {key: values.tolist() for key, values in self.allocation.items() if feasible}
        return Terms(
            **envelope,
            life=life,
            utility=self.utility if feasible else None,
            bound=bounded(self.bound, -HUGE),
            payment=bounded(self.payment) if feasible else 0.0,
            allocation=allocation or None,
            resource=self.resource,
            steps=steps,
        )

"""The terms of users or sources, row by row: a cohort reports their sum, and a batch each one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.arrays import Floats
from ...model.utilities.family import Utilities
from ...protocol.codec import Encoded, encode_each
from ...protocol.control import Terms
from ...protocol.messages import HUGE
from .agent import all_bounded
from .local_terms import LocalTerms


@dataclass(frozen=True)
class RowTerms:
    utilities: Utilities
    granted_rate: Floats
    surplus: Floats
    allocation: dict[str, Floats]
    """One value a row."""
    demand: Floats
    residual: Floats

    def total(self) -> LocalTerms:
        terms = LocalTerms.of_consumers(
            self.utilities, self.granted_rate, self.surplus, **self.allocation
        )
        return replace(terms, residual=float(self.residual.max(initial=0))).asking(self.demand)

    @np.errstate(all="ignore")
    def each(self, envelopes: Sequence[dict[str, Any]], life: str) -> list[Encoded]:
        utility = self.utilities.value(self.granted_rate)
        allocation = np.array([*self.allocation.values()])
        feasible = (np.abs(utility) < HUGE) & ((allocation >= 0) & (allocation <= HUGE)).all(axis=0)
        columns = zip(
            envelopes,
            all_bounded(self.surplus, -HUGE),
            all_bounded(self.residual),
            np.fmin(np.fmax(self.demand, 0), HUGE)[:, None].tolist(),
            feasible.tolist(),
            utility.tolist(),
            all_bounded(self.utilities.payment(self.granted_rate)),
            allocation.T[:, :, None].tolist(),
            strict=True,
        )
        keys, rows = [*self.allocation], []
        for fields, bound, residual, demand, fits, value, payment, granted in columns:
            fields["life"], fields["bound"], fields["demand"] = life, bound, demand
            fields["payment"] = payment if fits else 0.0
            if fits:
                fields["utility"] = value
                fields["allocation"] = dict(zip(keys, granted, strict=False))
            if residual:
                fields["residual"] = residual
            rows.append(fields)
        return encode_each(Terms, rows)

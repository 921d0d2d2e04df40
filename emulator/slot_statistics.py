"""What a run or a solve over time comes to. It takes no more memory for more slots."""

from collections import Counter
from itertools import accumulate
from typing import Any

import numpy as np

from ..model.arrays import Floats
from ..model.problem import Allocation, Conditions
from ..model.transient import jain_index
from ..scenario.scenario import Scenario


class SlotStatistics:
    def __init__(self, scenario: Scenario) -> None:
        self._slots, self._history = scenario.slots, scenario.problem.history
        self._rounds: Counter[int] = Counter()
        self._objective = self._gap = self._worst_gap = 0.0
        self._problem, self._demand, self._carried = scenario.problem, 0.0, 0.0
        self._rate: Floats | None = None
        self._histories = {0: np.array(self._history.start)} if self._history else {}

    def add(self, rounds: int, objective: float, gap: float | None, allocation: Allocation) -> None:
        slot, gap = self._rounds.total(), np.inf if gap is None else gap
        self._rounds[rounds] += 1
        self._objective += objective
        self._gap, self._worst_gap = self._gap + gap, max(self._worst_gap, gap)
        rate = allocation.get("source_rate" if self._problem.traffic_matrices else "rate")
        if rate is not None:
            self._rate = rate + (0 if self._rate is None else self._rate)
        if self._problem.traffic_matrices:
            found = self._problem.findings(allocation, self.conditions(slot))
            self._demand += found.get("demand", 0)
            self._carried += found.get("demand", 0) * found.get("carried", 0)
        if self._history:
            self._histories = {
                slot: self._histories[slot],
                slot + 1: allocation[self._history.quantity],
            }

    def conditions(self, slot: int | None) -> Conditions:
        """Those of the last slot, or of the next."""
        if slot is None or self._slots is None:
            return Conditions()
        return self._slots.conditions(slot, self._histories.get(slot))

    def summary(self) -> dict[str, Any] | None:
        if not (slots := self._rounds.total()):
            return None
        counts = dict(sorted(self._rounds.items()))
        reached = zip(counts, accumulate(counts.values()), strict=True)
        summary = {
            "slots": slots,
            "mean_objective": self._objective / slots,
            "mean_gap": self._gap / slots,
            "worst_gap": self._worst_gap,
            "median_rounds": next(rounds for rounds, so_far in reached if 2 * so_far >= slots),
            "slots_by_rounds": {str(rounds): count for rounds, count in counts.items()},
        }
        if self._demand:
            summary["carried"] = self._carried / self._demand
        if (rate := self._rate) is None:
            return summary
        return summary | {"mean_rate": rate / slots, "jain_index": jain_index(rate)}

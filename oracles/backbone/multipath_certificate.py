"""A feasible allocation and a true bound for sources with several routes.

Any prices p ≥ 0 bound the optimum, where q_s is the price of a source's cheapest route:

    Σ_s max (U_s(x) - q_s·x over min_s ≤ x ≤ max_s) + Σ_l p_l·c_l
"""

import math
from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.backbone.fitting import Usage, fitted, meets_minimum, reserved_part
from ...model.backbone.multipath import MultipathProblem
from ...model.certificate import relative_gap
from ..certificate import conjugate, upper_sum
from ..solution import Solution


class Certificate:
    """It keeps the best allocation and the best bound of all that it is shown."""

    def __init__(self, problem: MultipathProblem) -> None:
        self._problem, self._ceiling = problem, problem.flows.ceiling
        self.rate: Floats | None = None
        self.price = np.zeros(problem.routes.links)
        self.objective, self.bound, self._payment = -math.inf, math.inf, 0.0

    @property
    def gap(self) -> float:
        gap = relative_gap(self.objective, self.bound, self._payment)
        return math.inf if gap is None else gap

    def usage(self, rate: Floats) -> Usage:
        sources, routes = self._problem.sources, self._problem.routes
        load = routes.link_sum(rate)
        least = sources.min_rate.any()
        reserved = routes.link_sum(reserved_part(sources, rate)) if least else 0 * load
        return Usage(self._problem.route_capacity, load, reserved)

    @np.errstate(all="ignore")
    def enter_rates(self, rate: Floats, slack: float = 0.0) -> Floats | None:
        """Returns them as they fit, if they are kept. They may be worse by a gap of `slack`."""
        sources, utilities = self._problem.sources, self._problem.utilities
        rate = fitted(sources, self._problem.routes, rate, self.usage(rate))
        total = sources.sets.total(rate)
        objective, payment = float(utilities.value(total).sum()), utilities.payment(total).sum()
        good = objective > self.objective or self.bound - objective <= slack * payment
        if not (good and math.isfinite(objective) and meets_minimum(sources, total).all()):
            return None
        self.rate, self.objective, self._payment = rate, objective, float(payment)
        return rate

    @np.errstate(all="ignore")
    def enter_prices(self, price: Floats) -> None:
        """With one for the extra link of `routes`."""
        problem, sources = self._problem, self._problem.sources
        cheapest = sources.sets.least(problem.routes.path_sum(price))
        # With twice the width, a source alone on its link has no tight bound at a wrong price.
        ceiling = np.minimum(2 * self._ceiling, sources.max_rate)
        surplus = conjugate(problem.utilities, cheapest, ceiling, sources.min_rate)
        if (bound := upper_sum(surplus, price[:-1] * problem.links.capacity)) <= self.bound:
            self.bound, self.price = bound, price

    def solution(self, **details: object) -> Solution | None:
        if self.rate is None:
            return None
        total = self._problem.sources.sets.total(self.rate)
        arrays = {"source_rate": total, "rate": np.zeros(0), "power": np.zeros((0, 0))}
        prices = {("link", row): price for row, price in enumerate(self.price[:-1].tolist())}
        allocation = arrays | {"path_rate": self.rate}
        found = Solution(allocation, self.objective, self.bound, self._payment, prices)
        return replace(found, **details)

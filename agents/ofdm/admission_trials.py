"""Whole choices behind a backbone: the cell commits to them, and lets the prices settle again.

The relaxed prices may leave a cell room for part of a video user. Whether to give that room back or
to pay for the rest depends on the other flows, which the cell learns only by trying:

    wait until the relaxed prices have settled
    for each set of admitted users whose reduced cost is below what the best so far forgoes
        commit to it, and wait until the prices have settled
        W = Σ_k U_k(x_k) - ∫ q dy           the integral is through the settled loads y and prices q
    commit to the admissions and subcarriers with the most W

A set's reduced cost is the surplus U(x) - (λ + q)·x that its users lose at the relaxed prices. The
optimum with that set is at least so far below the relaxed one.

A committed cell plans with a concave utility that has an admitted user's slope at a centre x̄:

    U'(x) ≈ U'(x̄)·(x̄ / x)^α
    x̄ ← x̄·(x / x̄)^θ
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np

from ...model.arrays import Flags, Floats
from ...model.ofdm.rounding import Grants
from ...model.utilities.family import Utilities
from .cell_plan import CellPlan

_LEAST_GAIN = 1e-3
"""As a part of the cell's payments. Trials for less take many rounds, and gain little."""
_USERS_TRIED, _MOST_TRIALS = 5, 6
"""More find better admissions, and each trial takes some tens of rounds."""
_CENTRE_STEP = 0.5
"""A larger θ is faster, and may outrun the links' prices."""
_NEGLIGIBLE_RATE = 0.02
"""The part of its first centre below which a user is dropped. A larger one ends a trial sooner."""


@dataclass(frozen=True)
class Commitment:
    users: list[str]
    centre: Floats
    """x̄ of each admitted video user, and 0 for the others."""
    least: Floats
    usable: Flags | None = None
    """Which subcarriers each user may have, if not all."""

    @classmethod
    def of(cls, users: list[str], centre: Floats, usable: Flags | None = None) -> Self:
        return cls(users, centre, _NEGLIGIBLE_RATE * centre, usable)

    def served(self, utilities: Utilities) -> Flags:
        admitted = ~utilities.sigmoid | (self.centre > 0)
        return admitted if self.usable is None else admitted & self.usable.any(axis=1)

    @np.errstate(all="ignore")
    def concave(self, utilities: Utilities) -> Utilities:
        centre, video = self.centre, utilities.sigmoid
        alpha = np.fmax(utilities.curvature(centre) * centre / utilities.marginal(centre), 1)
        alpha = np.minimum(alpha, 10)
        weight = np.where(video, utilities.marginal(centre) * centre**alpha, utilities.weight)
        return Utilities.of(weight, np.where(video, alpha, utilities.alpha))

    @np.errstate(all="ignore")
    def drift(self, plan: CellPlan) -> Floats:
        """ln(x / x̄)."""
        rate = self._spread(plan, plan.requested)
        return np.where((self.centre > 0) & (rate > 0), np.log(rate / self.centre), 0)

    def after(self, plan: CellPlan) -> Self:
        centre = self.centre * np.exp(_CENTRE_STEP * self.drift(plan))
        return replace(self, centre=np.where(centre > self.least, centre, 0))

    def _spread(self, plan: CellPlan, values: Floats) -> Floats:
        return spread(values, plan.users, self.users)


def spread(values: Floats, some: list[str], users: list[str]) -> Floats:
    """The rows of some users, with zeros for the rest."""
    whole = np.zeros((len(users), *values.shape[1:]))
    whole[np.isin(users, some)] = values
    return whole


@dataclass(frozen=True)
class Outcome:
    """Where the prices settled."""

    plan: CellPlan | None
    grants: Grants
    path_price: float

    @property
    def load(self) -> float:
        return float(self.grants.rate.sum())

    @property
    def utility(self) -> float:
        return float(self.plan.utilities.value(self.grants.rate).sum()) if self.plan else 0.0


Trials = Generator[Commitment, Outcome, None]


def is_worth_trying(plan: CellPlan, grants: Grants) -> bool:
    """Whether whole choices cost something, and the route has a price that could win it back."""
    route = plan.path_price * plan.requested.sum()
    payment = route + plan.rate_price @ plan.requested
    return min(grants.forgone, route) > _LEAST_GAIN * payment


def trials(plan: CellPlan, grants: Grants, narrowest: float) -> Trials:
    """From the relaxed plan and its rounding. `narrowest` is the route's least capacity."""
    outcomes = [Outcome(plan, grants, plan.path_price)]
    relaxed_load = plan.requested.sum()
    relaxed_value = outcomes[0].utility + grants.forgone

    def welfare(outcome: Outcome) -> float:
        curve = [(relaxed_load, plan.path_price), *((o.load, o.path_price) for o in outcomes[1:])]
        load, price = np.array(sorted(curve)).T
        between = np.linspace(relaxed_load, outcome.load, 33)
        return outcome.utility - np.interp(between, load, price).mean() * (between[-1] - between[0])

    for reduced_cost, centre in _admissions(plan, narrowest)[:_MOST_TRIALS]:
        # The integral is rough, so a trial is ruled out only by a wide margin.
        if reduced_cost < 2 * (relaxed_value - max(map(welfare, outcomes))) or not reduced_cost:
            outcomes.append((yield Commitment.of(plan.users, centre)))
    best = max(outcomes, key=welfare)
    served = best.plan.users if best.plan else []
    rate, usable = spread(best.grants.rate, served, plan.users), None
    if served and not plan.sharing:
        held = spread(best.grants.share, served, plan.users) > 0
        usable = held | ~held.any(axis=0)
    yield Commitment.of(plan.users, rate * plan.utilities.sigmoid, usable)


def _admissions(plan: CellPlan, narrowest: float) -> list[tuple[float, Floats]]:
    """Each set's reduced cost and first centres, from the cheapest."""
    utilities, price = plan.utilities, plan.rate_price + plan.path_price
    if utilities.concave:
        return []
    most = np.minimum(plan.radio.ceiling(), narrowest)
    rate = np.minimum(np.maximum(utilities.demand(price), utilities.inflection), most)
    surplus = np.where(utilities.sigmoid, utilities.value(rate) - price * rate, -np.inf)
    video = np.count_nonzero(utilities.sigmoid)
    doubtful = np.argsort(np.abs(surplus), kind="stable")[: min(video, _USERS_TRIED)]
    sets = []
    for flips in product((False, True), repeat=len(doubtful)):
        flipped, admitted = doubtful[list(flips)], surplus > 0
        admitted[flipped] ^= True
        sets.append((float(np.abs(surplus[flipped]).sum()), rate * admitted))
    return sorted(sets, key=lambda option: option[0])

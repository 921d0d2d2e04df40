"""The pricing problem of column generation, which the power module solves.

Fu, Liew and Huang, (SPP). At the restricted master's prices p:

    maximise    p(S) = Σ_{l ∈ S} p_l
    subject to  S is feasible, and branching has not barred it

A set with p(S) > 1 has a negative reduced cost, and enters the master. If there is none, the
master's schedule is optimal. The methods search in cscr.py, in
smart_enumerating.py, and in pricing_branch_and_bound.py.
"""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from .cscr import cscr
from .feasible_sets import ENTRY_THRESHOLD, Members, SinrModel, joined, value_of
from .pricing_branch_and_bound import branch_and_bound
from .smart_enumerating import smart_enumerating

Method = Literal["default", "paper", "heuristic"]

_SEARCHES = {"default": branch_and_bound, "paper": smart_enumerating, "heuristic": cscr}
_MOST_SUPERSETS = 20
"""Of barred sets, in one answer. More saves rounds, and makes messages and the master larger."""


class Query(NamedTuple):
    price: Floats
    """Of a slot, for each link. Branching can make it negative."""
    barred: tuple[Members, ...] = ()
    """Sets that may not be proposed. Their subsets and supersets may."""


class Proposal(NamedTuple):
    sets: list[Members]
    """Feasible, and best first."""
    bound: float
    """No feasible set that is not barred has a higher value."""


class PricingSolver:
    """Every link must be feasible alone."""

    def __init__(self, model: SinrModel, method: Method) -> None:
        self.model, self._search = model, _SEARCHES[method]
        self._asked: object = None

    def solve(self, query: Query) -> Proposal:
        """Each call does a bounded amount of work, and the same query again resumes it."""
        if (asked := (query.price.tolist(), query.barred)) != self._asked:
            self._asked, self._proposals = asked, self._propose(query)
        self._latest = next(self._proposals, None) or self._latest
        return self._latest

    def _propose(self, query: Query) -> Iterator[Proposal]:
        model, value = self.model, partial(value_of, price=query.price)
        extra = sorted(_supersets(model, *query), key=value, reverse=True)[:_MOST_SUPERSETS]
        for found, bound in self._search(model, query.price, frozenset(query.barred)):
            # Whoever schedules a set will need its powers, so that test has the last word.
            sets = {each for each in found + extra if model.least_powers(each) is not None}
            bound = max([bound, *map(value, extra), ENTRY_THRESHOLD])
            yield Proposal(sorted(sets, key=value, reverse=True), bound)


def _supersets(model: SinrModel, price: Floats, barred: tuple[Members, ...]) -> set[Members]:
    """The searches skip links with p_l ≤ 0, yet one of those can make a barred set allowed."""
    larger = {
        joined(members, link)
        for members in barred
        if value_of(members, price) > ENTRY_THRESHOLD and model.least_powers(members) is not None
        for link in np.flatnonzero(model.can_join(members) & (price <= 0)).tolist()
    }
    return {each for each in larger - {*barred} if value_of(each, price) > ENTRY_THRESHOLD}

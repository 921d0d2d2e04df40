"""The power module's part of `stdma`: it answers prices with the feasible sets worth most."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from .fast_search import branch_and_bound
from .feasible_sets import WORTHWHILE, Airspace, Members, joined, worth_of
from .paper_search import removal_alone, smart_enumerating

Method = Literal["default", "paper", "heuristic"]

_SEARCHES = {"default": branch_and_bound, "paper": smart_enumerating, "heuristic": removal_alone}
_MOST_DETOURS = 20


@dataclass(frozen=True)
class Query:
    price: Floats
    """What a slot is worth to each link. Branching can make it negative."""
    barred: tuple[Members, ...] = ()
    """Sets that may not be proposed. Their subsets and supersets may."""


@dataclass(frozen=True)
class Proposal:
    sets: list[Members]
    """Feasible, and best first."""
    most_worth: float
    """No feasible set that is not barred is worth more."""


Search = Callable[[Query], Proposal]


def searcher(airspace: Airspace, method: Method) -> Search:
    """Each call does a bounded amount of work, and the same query again resumes it.

    Every link must be reachable.
    """
    search = _SEARCHES[method]
    asked, proposals = None, iter(())

    def propose(query: Query) -> Iterator[Proposal]:
        def worth(members: Members) -> float:
            return worth_of(members, query.price)

        detours = sorted(_detours(airspace, query), key=worth, reverse=True)[:_MOST_DETOURS]
        proposal = None
        for sets, most in search(airspace, query.price, frozenset(query.barred)):
            # Whoever schedules a set will need its powers, so that test has the last word.
            sets = {each for each in sets + detours if airspace.least_powers(each) is not None}
            most = max([most, *map(worth, detours), WORTHWHILE])
            yield (proposal := Proposal(sorted(sets, key=worth, reverse=True), most))
        while proposal:
            yield proposal

    def answer(query: Query) -> Proposal:
        nonlocal asked, proposals
        if (question := (query.price.tolist(), query.barred)) != asked:
            asked, proposals = question, propose(query)
        return next(proposals)

    return answer


def _detours(airspace: Airspace, query: Query) -> set[Members]:
    """The searches pass over links that do not pay. One matters only as a way round a bar."""
    price = query.price
    larger = {
        joined(members, link)
        for members in query.barred
        if worth_of(members, price) > WORTHWHILE and airspace.least_powers(members) is not None
        for link in np.flatnonzero(airspace.joiners(members) & (price <= 0)).tolist()
    }
    return {each for each in larger - {*query.barred} if worth_of(each, price) > WORTHWHILE}

"""The base station's part of `stdma`: column generation, and branch and price for whole slots.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
Figs. 1 and 2. It knows the demands and no gain. The algorithm is a generator that yields each query
and is sent the proposal, so the same code runs in a loop and over a broker.
"""

import heapq
import math
from collections.abc import Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from .branching import Branch, Schedule, repaired
from .feasible_sets import WORTHWHILE, Members, worth_of
from .restricted_master import Relaxation, RestrictedMaster
from .set_search import Method, Proposal, Query

_T = TypeVar("_T")
_Asking = Generator[Query, Proposal, _T]

_HEURISTIC_CAP = 256
_PATIENCE = 1000
"""How often to repeat a query that brings neither a set nor a proof."""
_GAP = 1e-8


class _StalledError(Exception):
    """The proposals or the program lead nowhere. The schedule and the bound still stand."""


@dataclass(order=True)
class _Node:
    bound: float
    rank: int
    """Lowest for the newest, so that among equal bounds the search goes deep."""
    branch: Branch = field(compare=False)


class Scheduler:
    def __init__(self, demand: Floats, whole: bool, method: Method, opening: list[Members]) -> None:
        self._demand = demand = np.ceil(demand * (1 - 1e-14)) if whole else demand.astype(float)
        self._whole, self._method = whole, method
        self.schedule: Schedule = {(link,): slots for link, slots in enumerate(demand.tolist())}
        """The shortest so far."""
        self.branchings = 0
        self._master = RestrictedMaster(demand)
        self._master.add([*self.schedule, *self._well_formed(opening)])
        self._node = _Node(float(demand.max(initial=0)), 0, Branch(demand, demand + math.inf))
        self._open = [self._node]
        self._closed_bound = math.inf
        self._search = self._branch_and_price()
        self.query: Query | None = next(self._search, None) if len(demand) else None
        """The next prices to ask about, or None when it has finished."""

    @property
    def length(self) -> float:
        return math.fsum(self.schedule.values())

    @property
    def bound(self) -> float:
        """No schedule is shorter, if the proposals were true."""
        unfinished = (node.bound for node in (self._node, *self._open[:1]))
        return min(self.length, self._closed_bound, *unfinished)

    def hear(self, proposal: Proposal) -> None:
        try:
            self.query = self._search.send(proposal)
        except StopIteration:
            self.query = None

    def _branch_and_price(self) -> _Asking[None]:
        with suppress(_StalledError):
            while self._open:
                self._node = node = heapq.heappop(self._open)
                if not self._can_improve(node.bound):
                    return
                relaxation = yield from self._generate(node)
                if self._whole and self._method == "default" and self.branchings.bit_count() <= 1:
                    yield from self._dive(node, relaxation)
                if not (halves := self._split(node, relaxation)):
                    self._closed_bound = min(self._closed_bound, node.bound)
                    continue
                self.branchings += 1
                for side, half in enumerate(halves):
                    heapq.heappush(self._open, _Node(node.bound, -2 * self.branchings - side, half))

    def _generate(self, node: _Node) -> _Asking[Relaxation]:
        """Add sets until none would shorten the node's relaxation, raising its bound on the way."""
        relaxation = self._relax(node.branch)
        for _ in range(_HEURISTIC_CAP) if self._method == "heuristic" else count():
            if relaxation.length == math.inf:
                node.bound = math.inf
            # Rounded up, a bound can meet the relaxation long before the last set is found.
            tight = self._method == "default" and node.bound >= self._rounded(relaxation.length)
            if tight or not self._can_improve(node.bound):
                break
            if not (yield from self._ask(node, relaxation.price)):
                break
            relaxation = self._relax(node.branch)
        return relaxation

    def _ask(self, node: _Node, price: Floats) -> _Asking[bool]:
        """Whether these prices bring a new set."""
        query = Query(price, node.branch.barred)
        for _ in range(_PATIENCE):
            proposal = yield query
            sets = [each for each in self._well_formed(proposal.sets) if each not in query.barred]
            claimed = math.inf if math.isnan(proposal.most_worth) else proposal.most_worth
            most = max(1, claimed, *(worth_of(members, price) for members in sets))
            node.bound = max(node.bound, self._rounded(node.branch.bound(price / most)))
            if self._master.add(each for each in sets if worth_of(each, price) > WORTHWHILE):
                return True
            if most <= WORTHWHILE**2 or self._method == "heuristic":
                return False
        raise _StalledError

    def _dive(self, node: _Node, relaxation: Relaxation) -> _Asking[None]:
        """Look for a whole schedule at the node's bound, by rounding and pricing in turn."""
        probe = _Node(node.bound, node.rank, node.branch)
        while self._can_improve(probe.bound) and (deeper := probe.branch.dive(relaxation.schedule)):
            probe.branch = deeper
            relaxation = yield from self._generate(probe)

    def _split(self, node: _Node, relaxation: Relaxation) -> list[Branch]:
        capped = self._method == "heuristic" and self.branchings == _HEURISTIC_CAP
        if capped or not (self._whole and self._can_improve(self._rounded(relaxation.length))):
            return []
        branch, schedule = node.branch, relaxation.schedule
        return branch.split_on_link(schedule) or branch.split_on_set(schedule)

    def _relax(self, branch: Branch) -> Relaxation:
        if (relaxation := self._master.solve(branch)) is None:
            raise _StalledError
        schedule = repaired(relaxation.schedule, self._demand, self._whole)
        if math.fsum(schedule.values()) < self.length:
            self.schedule = schedule
        return relaxation

    def _can_improve(self, bound: float) -> bool:
        return bound < self.length * (1 - _GAP)

    def _rounded(self, length: float) -> float:
        return float(np.ceil(length * (1 - 1e-11) - 1e-7)) if self._whole else length

    def _well_formed(self, sets: Iterable[Members]) -> list[Members]:
        links = set(range(len(self._demand)))
        return [each for each in sets if each and list(each) == sorted(links.intersection(each))]

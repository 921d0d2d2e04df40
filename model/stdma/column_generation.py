"""Column generation, which solves the linear relaxation of one node of branch and price.

Fu, Liew and Huang, Fig. 1, with Farley's bound:

    u, p ← the restricted master's schedule and prices
    sets, z ← the pricing problem's answer at p, where no set has p(S) > z
    bound ← max(bound, the dual's value at p / max(1, z)), rounded up for whole slots
    add the sets with p(S) > 1 to the master and repeat, until there is none

It knows the demands and no gain. It is a generator that yields each query and is sent the proposal,
so the same code runs in a loop and over a broker.
"""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ..arrays import Floats
from .branching import Branch
from .feasible_sets import ENTRY_THRESHOLD, Members, value_of
from .pricing_problem import Method, Proposal, Query
from .restricted_master import Relaxation, RestrictedMaster, StalledError
from .schedules import Schedule, repaired

HEURISTIC_CAP = 256
"""The paper's limit on the heuristic's iterations and branchings. More may shorten the schedule."""
_MOST_REPEATS = 1000
"""Of a query that brings neither a set nor a proof. More lets a longer search finish, and waits
longer for a faulty power module."""
_GAP = 1e-8
"""A node is pruned this near the best length. Less would chase the master's rounding errors."""


@dataclass(order=True)
class Node:
    bound: float
    rank: int
    """Lowest for the newest, so that among equal bounds the search goes deep."""
    branch: Branch = field(compare=False)


class ColumnGeneration:
    def __init__(self, demand: Floats, integer: bool, method: Method, sets: list[Members]) -> None:
        self._demand = demand = np.ceil(demand * (1 - 1e-14)) if integer else demand.astype(float)
        self._integer, self._method = integer, method
        self.schedule: Schedule = {(link,): slots for link, slots in enumerate(demand.tolist())}
        """The shortest so far that meets every demand."""
        self._master = RestrictedMaster(demand)
        self._master.add([*self.schedule, *self._well_formed(sets)])

    @property
    def length(self) -> float:
        return math.fsum(self.schedule.values())

    def _generate_columns(self, node: Node) -> Generator[Query, Proposal, Relaxation]:
        relaxation = self._solve_master(node.branch)
        for _ in range(HEURISTIC_CAP) if self._method == "heuristic" else count():
            if relaxation.length == math.inf:
                node.bound = math.inf
            # Rounded up, a bound can meet the relaxation long before the last set is found.
            tight = self._method == "default" and node.bound >= self._rounded(relaxation.length)
            if tight or not self._can_improve(node.bound):
                break
            if not (yield from self._price(node, relaxation.price)):
                break
            relaxation = self._solve_master(node.branch)
        return relaxation

    def _price(self, node: Node, price: Floats) -> Generator[Query, Proposal, bool]:
        """Whether these prices bring a new set."""
        query = Query(price, node.branch.barred)
        for _ in range(_MOST_REPEATS):
            proposal = yield query
            sets = [each for each in self._well_formed(proposal.sets) if each not in query.barred]
            reported = math.inf if math.isnan(proposal.bound) else proposal.bound
            highest = max(1, reported, *(value_of(members, price) for members in sets))
            node.bound = max(node.bound, self._rounded(node.branch.dual_value(price / highest)))
            if self._master.add(each for each in sets if value_of(each, price) > ENTRY_THRESHOLD):
                return True
            if highest <= ENTRY_THRESHOLD**2 or self._method == "heuristic":
                return False
        raise StalledError

    def _solve_master(self, branch: Branch) -> Relaxation:
        relaxation = self._master.solve(branch)
        schedule = repaired(relaxation.schedule, self._demand, self._integer)
        if math.fsum(schedule.values()) < self.length:
            self.schedule = schedule
        return relaxation

    def _can_improve(self, bound: float) -> bool:
        return bound < self.length * (1 - _GAP)

    def _rounded(self, length: float) -> float:
        return float(np.ceil(length * (1 - 1e-11) - 1e-7)) if self._integer else length

    def _well_formed(self, sets: Iterable[Members]) -> list[Members]:
        links = set(range(len(self._demand)))
        return [each for each in sets if each and list(each) == sorted(links.intersection(each))]

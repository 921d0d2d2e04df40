"""Column generation, and branch and price for whole slots. It knows demands, and no gain.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
sections IV to VI. The algorithm is a generator that yields each query and is sent its proposal, so
the same code runs in a loop and over a broker.
"""

import heapq
import math
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from itertools import count
from typing import TypeVar

import numpy as np

from .airspace import WORTHWHILE, Members, Proposal, Query
from .arrays import Floats
from .best_sets import Method
from .master import Limits, Master, Relaxation

T = TypeVar("T")
_Asking = Generator[Query, Proposal, T]

_HEURISTIC_CAP = 256
_WHOLE = 1e-7
"""How far from a whole number a count of slots may be, by rounding alone."""


class Timetable:
    def __init__(self, demand: Floats, whole: bool, method: Method, opening: list[Members]) -> None:
        self._demand = np.ceil(demand * (1 - 1e-12)) if whole else demand
        self._whole, self._method = whole, method
        self._master = Master(self._demand)
        self._master.add([*opening, *((link,) for link in range(len(demand)))])
        self.schedule: dict[Members, float] = {(link,): x for link, x in enumerate(self._demand)}
        """The best so far."""
        self.branchings = 0
        self._frontier: list[tuple[float, int, Limits]] = []
        self._unproven = math.inf
        """The least bound of the branches that were left without a proof."""
        self._present = float(self._demand.max(initial=0))
        """The bound of the branch in hand."""
        self._search = self._branch_and_price()
        self.query: Query | None = next(self._search, None) if len(demand) else None
        """What it wants to know next. None when it has finished."""

    @property
    def length(self) -> float:
        return math.fsum(self.schedule.values())

    @property
    def bound(self) -> float:
        waiting = self._frontier[0][0] if self._frontier else math.inf
        return min(self._present, waiting, self._unproven, self.length)

    def hear(self, proposal: Proposal) -> None:
        try:
            self.query = self._search.send(proposal)
        except StopIteration:
            self.query = None

    def _branch_and_price(self) -> _Asking[None]:
        root, order = Limits(self._demand, self._demand + np.inf, {}), count()
        self._frontier.append((self._present, 0, root))
        while self._frontier and self._frontier[0][0] < self.length:
            self._present, _, limits = heapq.heappop(self._frontier)
            relaxation, proven = yield from self._generate(limits)
            if limits is root and self._whole and self._method == "default":
                yield from self._dive(relaxation)
            capped = self._method == "heuristic" and self.branchings >= _HEURISTIC_CAP
            hopeful = self._whole and self._rounded(relaxation.length) < self.length
            children = list(self._branches(limits, relaxation)) if hopeful and not capped else []
            self.branchings += bool(children)
            for child in children:
                heapq.heappush(self._frontier, (self._present, -next(order) - 1, child))
            if not children and (hopeful or not (proven and self._whole)):
                self._unproven = min(self._unproven, self._present)
        self._present = math.inf

    def _generate(
        self, limits: Limits, *, proving: bool = True
    ) -> _Asking[tuple[Relaxation, bool]]:
        """Add sets until none would shorten the schedule. It says whether that is proven."""
        barred = tuple(members for members, (_, most) in limits.of_sets.items() if most < np.inf)
        for iteration in count(1):
            relaxation = self._master.solve(limits)
            self._keep(relaxation)
            if relaxation.length == np.inf or (self._whole and self._present >= self.length):
                return relaxation, True
            proposal = yield Query(relaxation.price, barred)
            if proving:
                # No slot is worth more than the best set, and the prices value all at this length.
                most = max(proposal.most_worth, 1)
                self._present = max(self._present, self._rounded(relaxation.length / most))
            closed = self._whole and self._present >= self._rounded(relaxation.length)
            if proposal.most_worth <= WORTHWHILE * (1 + 1e-9) or (
                closed and self._method == "default"
            ):
                return relaxation, True
            stale = not self._master.add(proposal.sets) and bool(proposal.sets)
            if (
                stale
                or proposal.gave_up
                or (self._method == "heuristic" and iteration == _HEURISTIC_CAP)
            ):
                return relaxation, False
        raise AssertionError

    def _dive(self, relaxation: Relaxation) -> _Asking[None]:
        """Ours: round down, round one set up, and price again, until the schedule is whole."""
        floors: dict[Members, tuple[float, float]] = {}
        while self._rounded(relaxation.length) < self.length > self._present:
            parts = {members: x % 1 for members, x in relaxation.slots.items() if _is_part(x)}
            if not parts:
                return
            nearest = max(parts, key=parts.__getitem__)
            for members, slots in relaxation.slots.items():
                floors[members] = (math.floor(slots + _WHOLE) + (members == nearest), np.inf)
            limits = Limits(self._demand, self._demand + np.inf, dict(floors))
            relaxation = self._master.solve(limits)
            self._keep(relaxation)
            if self._rounded(relaxation.length) > self._present:
                relaxation, _ = yield from self._generate(limits, proving=False)

    def _branches(self, limits: Limits, relaxation: Relaxation) -> Iterator[Limits]:
        """Their (10) and (11) on a link's slots, or else (8) and (9) on a set's."""
        served = self._served(relaxation.slots)
        doubt = np.abs(served - served.round())
        if doubt.max() > _WHOLE and self._method != "default":
            link = np.arange(len(served)) == doubt.argmax()
            yield replace(limits, most=np.where(link, np.floor(served), limits.most))
            yield replace(limits, least=np.where(link, np.ceil(served), limits.least))
        elif parts := {members: x for members, x in relaxation.slots.items() if _is_part(x)}:
            members = min(parts, key=lambda members: abs(parts[members] % 1 - 0.5))
            least, most = limits.of_sets.get(members, (0, np.inf))
            for span in ((least, math.floor(parts[members])), (math.ceil(parts[members]), most)):
                yield replace(limits, of_sets={**limits.of_sets, members: span})

    def _keep(self, relaxation: Relaxation) -> None:
        """Make a schedule of a relaxation, and keep it if it is the shortest so far."""
        if relaxation.stand_ins:
            return
        slots = dict(relaxation.slots)
        if self._whole:
            slots = {members: float(math.ceil(x - _WHOLE)) for members, x in slots.items()}
            spare = self._served(slots) - self._demand
            for members in sorted(slots, key=lambda members: relaxation.slots[members] % 1):
                needless = max(min(slots[members], spare[list(members)].min()), 0)
                slots[members] -= needless
                spare[list(members)] -= needless
        missing = self._demand - self._served(slots)
        for link in np.flatnonzero(missing > 1e-12 * self._demand).tolist():
            host = next((members for members in slots if link in members), (link,))
            slots[host] = slots.get(host, 0) + missing.item(link)
        if math.fsum(slots.values()) < self.length:
            self.schedule = {members: float(x) for members, x in slots.items() if x > 0}

    def _served(self, slots: Mapping[Members, float]) -> Floats:
        served = np.zeros(len(self._demand))
        for members, x in slots.items():
            served[list(members)] += x
        return served

    def _rounded(self, length: float) -> float:
        return float(np.ceil(length * (1 - 1e-8))) if self._whole else length


def _is_part(slots: float) -> bool:
    return abs(slots - round(slots)) > _WHOLE

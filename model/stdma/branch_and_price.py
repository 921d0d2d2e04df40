"""Branch and price: column generation at each node of a tree that makes the slots whole.

Fu, Liew and Huang, Fig. 2. The base station runs it. Until no open node can beat the best schedule:

    take the open node with the least bound
    u ← its relaxation, by column generation, which also rounds u up for a new best schedule
    split on a link whose slots are a fraction, or else on a set whose slots are

With fractional slots, the root is the only node. The default also dives, after 0, 1, 2, 4, 8, ...
branchings.
"""

import heapq
import math
from collections.abc import Generator
from contextlib import suppress

from ..arrays import Floats
from .branching import Branch
from .column_generation import HEURISTIC_CAP, ColumnGeneration, Node
from .feasible_sets import Members
from .pricing_problem import Method, Proposal, Query
from .restricted_master import Relaxation, StalledError


class BranchAndPrice(ColumnGeneration):
    def __init__(self, demand: Floats, integer: bool, method: Method, sets: list[Members]) -> None:
        super().__init__(demand, integer, method, sets)
        root = Branch(self._demand, self._demand + math.inf)
        self._node = Node(float(self._demand.max(initial=0)), 0, root)
        self._open, self._closed_bound = [self._node], math.inf
        self.branchings = 0
        self._search = self._search_tree()
        self.query: Query | None = next(self._search, None) if len(demand) else None
        """The next prices to ask about, or None when it has finished."""

    @property
    def bound(self) -> float:
        """No schedule is shorter, if the proposals were true."""
        unfinished = (node.bound for node in (self._node, *self._open[:1]))
        return min(self.length, self._closed_bound, *unfinished)

    def receive(self, proposal: Proposal) -> None:
        self.query = None
        with suppress(StopIteration):
            self.query = self._search.send(proposal)

    def _search_tree(self) -> Generator[Query, Proposal, None]:
        with suppress(StalledError):
            while self._open:
                self._node = node = heapq.heappop(self._open)
                if not self._can_improve(node.bound):
                    return
                relaxation = yield from self._generate_columns(node)
                if self._integer and self._method == "default" and self.branchings.bit_count() <= 1:
                    yield from self._dive(node, relaxation)
                if not (halves := self._split(node, relaxation)):
                    self._closed_bound = min(self._closed_bound, node.bound)
                    continue
                self.branchings += 1
                for side, half in enumerate(halves):
                    heapq.heappush(self._open, Node(node.bound, -2 * self.branchings - side, half))

    def _dive(self, node: Node, relaxation: Relaxation) -> Generator[Query, Proposal, None]:
        """Look for a whole schedule at the node's bound, by rounding and pricing in turn."""
        probe = Node(node.bound, node.rank, node.branch)
        while self._can_improve(probe.bound) and (deeper := probe.branch.dive(relaxation.schedule)):
            probe.branch = deeper
            relaxation = yield from self._generate_columns(probe)

    def _split(self, node: Node, relaxation: Relaxation) -> list[Branch]:
        capped = self._method == "heuristic" and self.branchings == HEURISTIC_CAP
        if capped or not (self._integer and self._can_improve(self._rounded(relaxation.length))):
            return []
        branch, schedule = node.branch, relaxation.schedule
        return branch.split_on_link(schedule) or branch.split_on_set(schedule)

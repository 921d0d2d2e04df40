"""The search for the feasible sets that are worth most: the pricing problem of `stdma`.

Every search does a bounded amount of work for one query, and goes on if it is asked the same again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import islice
from typing import Literal

import numpy as np

from .airspace import WORTHWHILE, Airspace, Members, Proposal, Query
from .arrays import Flags, Floats, Ints
from .set_heuristics import combined_sum_removal

Method = Literal["default", "paper", "heuristic"]

_BATCH = 400
_BATCHES_A_QUERY = 400
_TESTS_A_QUERY = 20_000
_SETS_A_PROPOSAL = 100


class SetSearch:
    def __init__(self, airspace: Airspace, method: Method) -> None:
        self._airspace, self._method = airspace, method
        self._asked: object = None
        self._search: Iterator[Proposal] = iter(())

    def answer(self, query: Query) -> Proposal:
        asked = (query.price.tolist(), query.barred)
        if asked == self._asked and (proposal := next(self._search, None)):
            return proposal
        search = {"default": _in_batches, "paper": _smart_enumerating, "heuristic": _removal_alone}
        self._asked, self._search = asked, search[self._method](self._airspace, query)
        return next(self._search)


def _rivalries(airspace: Airspace, links: Ints) -> list[list[int]]:
    """Split the links into groups, of each of which a set holds at most one. Positions ascend."""
    groups: list[list[int]] = []
    compatible, friends = airspace.compatible[np.ix_(links, links)], np.zeros((0, len(links)), bool)
    for link in range(len(links)):
        if friends[:, link].all():
            groups.append([])
            friends = np.vstack([friends, np.zeros(len(links), bool)])
        group = int(friends[:, link].argmin())
        groups[group].append(link)
        friends[group] |= compatible[link]
    return groups


def _rough_bound(airspace: Airspace, price: Floats) -> float:
    links = np.argsort(-price, kind="stable")[: np.count_nonzero(price > 0)]
    return float(sum(price[links[group[0]]] for group in _rivalries(airspace, links)))


def _removal_alone(airspace: Airspace, query: Query) -> Iterator[Proposal]:
    members = combined_sum_removal(airspace, query.price)
    good = query.price[list(members)].sum() > WORTHWHILE and members not in query.barred
    yield Proposal([members] if good else [], _rough_bound(airspace, query.price), not good)


def _smart_enumerating(airspace: Airspace, query: Query) -> Iterator[Proposal]:
    """The paper's: CSCR, and if that fails, every set but supersets of the infeasible.

    Nor does it look at subsets of a feasible set, or at any that the rest could not make better.
    """
    if (removal := next(_removal_alone(airspace, query))).sets:
        yield removal
    price, order = query.price, _candidates(query)
    best, most = [], WORTHWHILE

    def tests(members: Members, rest: Ints) -> Iterator[None]:
        nonlocal best, most
        worth = price[list(members)].sum()
        if worth > most and members not in query.barred:
            best, most = [members], worth
        for at, link in enumerate(rest.tolist()):
            if worth + max(price[link], 0) + np.maximum(price[rest[at + 1 :]], 0).sum() <= most:
                return
            yield
            if airspace.least_powers(larger := tuple(sorted((*members, link)))) is not None:
                later = rest[at + 1 :]
                yield from tests(larger, later[airspace.compatible[link, later]])

    search = tests((), order)
    while len(list(islice(search, _TESTS_A_QUERY))) == _TESTS_A_QUERY:
        yield Proposal(best, removal.most_worth)
    yield Proposal(best, most)


def _candidates(query: Query) -> Ints:
    """Dearest first. A link that adds nothing matters only to get around a barred set."""
    order = np.argsort(-query.price, kind="stable")
    return order if query.barred else order[: np.count_nonzero(query.price > 1e-13)]


@dataclass(frozen=True)
class _Batch:
    """Feasible sets of one size, each with what it takes to add a link to it quickly."""

    members: Ints
    worth: Floats
    power: Floats
    inverse: Floats
    """Of the identity less the coupling."""
    joinable: Flags
    promise: Floats
    """The most that the set, or any larger one, can be worth."""

    def __getitem__(self, rows: Ints | Flags | slice) -> "_Batch":
        return _Batch(*(getattr(self, field.name)[rows] for field in fields(self)))


def _in_batches(airspace: Airspace, query: Query) -> Iterator[Proposal]:
    """Ours: branch and bound, depth first, on many sets at once."""
    links = _candidates(query)
    tree, price = _Tree(airspace, links, query.price[links]), query.price
    stack, found, most = [tree.root()], [], WORTHWHILE
    while True:
        for turn in range(_BATCHES_A_QUERY):
            # Proof can wait for as long as there is plenty to propose.
            if not stack or (len(found) >= _SETS_A_PROPOSAL and turn > _BATCHES_A_QUERY // 20):
                break
            batch = stack.pop()
            larger = tree.grow(batch[batch.promise > most], most)
            good = np.flatnonzero(larger.worth > WORTHWHILE)
            for row in good[np.argsort(-larger.worth[good])][
                : _SETS_A_PROPOSAL + len(query.barred)
            ]:
                if (
                    members := tuple(sorted(links[larger.members[row]].tolist()))
                ) not in query.barred:
                    found.append(members)
                    most = max(most, larger.worth.item(row))
            hopeful = np.flatnonzero((larger.promise > most) & larger.joinable.any(axis=1))
            hopeful = hopeful[np.argsort(-(larger.promise + larger.worth)[hopeful], kind="stable")]
            stack += [larger[hopeful[at : at + _BATCH]] for at in range(0, len(hopeful), _BATCH)][
                ::-1
            ]
        found.sort(key=lambda members: -price[list(members)].sum())
        yield Proposal(found[:_SETS_A_PROPOSAL], max([most, *(b.promise.max() for b in stack)]))
        if not stack:
            return
        found = []


class _Tree:
    """Sets of these links, which are dearest first. A set grows only by links after its last."""

    def __init__(self, airspace: Airspace, links: Ints, price: Floats) -> None:
        both = np.ix_(links, links)
        self._coupling, self._lone = airspace.coupling[both], airspace.lone_power[links]
        self._later = np.triu(airspace.compatible[both])
        self._price, rivals = price, _rivalries(airspace, links)
        self._by_group = np.array([link for group in rivals for link in group], np.intp)
        self._group_starts = np.cumsum([0, *map(len, rivals)])[:-1]

    def root(self) -> _Batch:
        everyone, none = np.ones((1, len(self._price)), bool), np.zeros((1, 0))
        promise = self._headroom(everyone)
        return _Batch(
            none.astype(np.intp), np.zeros(1), none, np.zeros((1, 0, 0)), everyone, promise
        )

    @np.errstate(all="ignore")
    def grow(self, batch: _Batch, most: float) -> _Batch:
        """Every feasible set with one link more that may lead to a worth above `most`."""
        # For all joiners at once: what each forces on the members, and what comes back to it.
        felt, caused = self._coupling.T[batch.members], self._coupling[batch.members]
        forced = batch.inverse @ caused
        slack = 1 - np.einsum("bkn,bkn->bn", felt, forced)
        own = (self._lone + np.einsum("bkn,bk->bn", felt, batch.power)) / slack
        powers = batch.power[:, :, None] + forced * own[:, None]
        fits = batch.joinable & (slack > 0) & (own <= 1) & np.all(powers <= 1, axis=1)

        parent, link = np.nonzero(fits)
        worth, joinable = batch.worth[parent] + self._price[link], fits[parent] & self._later[link]
        promise = worth + self._headroom(joinable)
        kept = (promise > most) | (worth > WORTHWHILE)
        parent, link = parent[kept], link[kept]

        column = np.column_stack([forced[parent, :, link], np.ones(len(link))])
        echo = np.einsum("ck,ckj->cj", felt[parent, :, link], batch.inverse[parent])
        row = np.column_stack([echo, np.ones(len(link))]) / slack[parent, link, None]
        inverse = column[:, :, None] * row[:, None]
        inverse[:, :-1, :-1] += batch.inverse[parent]
        return _Batch(
            np.column_stack([batch.members[parent], link]),
            worth[kept],
            np.column_stack([powers[parent, :, link], own[parent, link]]),
            inverse,
            joinable[kept],
            promise[kept],
        )

    def _headroom(self, joinable: Flags) -> Floats:
        """The most that joiners can add: the dearest of each group of rivals."""
        if not joinable.size:
            return np.zeros(len(joinable))
        worth = joinable[:, self._by_group] * np.maximum(self._price[self._by_group], 0)
        return np.maximum.reduceat(worth, self._group_starts, axis=1).sum(axis=1)

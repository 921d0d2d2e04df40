"""Branch and bound for the feasible set that is worth most, keeping the good ones on the way."""

from collections import Counter
from collections.abc import Iterable, Set

import numpy as np

from ..arrays import Floats, Ints
from .feasible_sets import WORTHWHILE, Airspace, Members, dearest_first, worth_of
from .paper_search import Findings
from .set_tree import Brood, SetTree

_BATCH = 60_000
"""Pairs of siblings times their size: enough to hide numpy's overhead, and still in the cache."""
_BATCHES_A_SPELL = 1000
_BATCHES_BEFORE_SETTLING = 60
_SETS_A_BATCH = 100
_SETS_A_LINK = 6
_MOST_SETS = 300


def branch_and_bound(airspace: Airspace, price: Floats, barred: Set[Members]) -> Findings:
    tree, paying = SetTree(airspace, price), dearest_first(price, price > 0)
    found: dict[Members, float] = {}
    stack: list[tuple[Brood, Ints]] = []
    most = WORTHWHILE

    def note(sets: Iterable[Members]) -> None:
        nonlocal most
        for members in sets:
            if members not in barred and (worth := worth_of(members, price)) > WORTHWHILE:
                found[members], most = worth, max(most, worth)

    def visit(brood: Brood) -> None:
        best = dearest_first(brood.worth, brood.worth > WORTHWHILE)[: _SETS_A_BATCH + len(barred)]
        note(tree.members(brood, row) for row in best.tolist())
        stack.extend((brood, rows) for rows in reversed(_batches(brood, most)))

    note(airspace.extended((link,), paying) for link in paying[:_MOST_SETS].tolist())
    visit(tree.singles())
    while True:
        for batch in range(_BATCHES_A_SPELL):
            # A proof is of little use while there is plenty to propose.
            if not stack or (batch >= _BATCHES_BEFORE_SETTLING and len(found) >= len(paying)):
                break
            brood, rows = stack.pop()
            if len(rows := rows[brood.promise[rows] > most]):
                visit(tree.children(brood, rows, most))
        found = {members: found[members] for members in _varied(found)}
        ceiling = max([most, *(brood.promise[rows].max() for brood, rows in stack)])
        yield _filled(airspace, price, found, barred), float(ceiling)
        if not stack:
            return


def _batches(brood: Brood, to_beat: float) -> list[Ints]:
    """The rows that deserve children, the most hopeful first."""
    hopeful = (brood.promise > to_beat) & (brood.younger > 0)
    rows = dearest_first(brood.promise + brood.worth, hopeful)
    batch = brood.younger[rows].cumsum() * len(brood.members) // _BATCH
    return np.split(rows, np.flatnonzero(np.diff(batch)) + 1) if len(rows) else []


def _varied(worth: dict[Members, float]) -> list[Members]:
    """The best few for each link. The very best are much alike, and would move few prices."""
    chosen, uses = [], Counter[int]()
    for members in sorted(worth, key=worth.__getitem__, reverse=True):
        if min(uses[link] for link in members) < _SETS_A_LINK:
            chosen.append(members)
            uses.update(members)
    return chosen[:_MOST_SETS]


def _filled(
    airspace: Airspace, price: Floats, sets: Iterable[Members], barred: Set[Members]
) -> list[Members]:
    """Let links that pay nothing ride along, which spares the rounds in which they would pay."""
    random, filled = np.random.default_rng(0), []
    riders = np.flatnonzero(price >= 0)
    for members in sets:
        larger = airspace.extended(members, random.permutation(riders))
        filled.append(members if larger in barred else larger)
    return filled

"""The default's search for the pricing problem: branch and bound, thousands of sets at a time.

It walks the tree of set_tree.py depth first, and keeps the good sets that it meets on the way:

    best ← the highest p(S) among sets that are grown greedily from each link, and at least 1
    take a batch of sets from the stack, and drop those whose bound is at most `best`
    grow their children, update `best`, and push them with the most hopeful on top

At any moment, no set has a higher value than `best` or than the highest bound on the stack.
"""

from collections import Counter
from collections.abc import Iterable, Set

import numpy as np

from ..arrays import Floats, Ints
from .cscr import Search
from .feasible_sets import ENTRY_THRESHOLD, Members, SinrModel, descending, value_of
from .set_tree import Level, SetTree

_BATCH = 60_000
"""Pairs of siblings times their size: enough to hide numpy's overhead, and still in the cache."""
_BATCHES_AN_ANSWER = 1000
"""More saves rounds, and fewer lets the power module answer sooner."""
_BATCHES_BEFORE_EARLY_ANSWER = 60
"""After these, it answers once it has as many sets as links. More gives better sets, but later."""
_SETS_A_BATCH = 100
"""The best of a batch that are kept. More gives more variety, at Python's speed for each."""
_SETS_A_LINK = 6
"""More saves rounds, and makes the restricted master larger."""
_MOST_SETS = 300
"""In one answer. More saves rounds, but the answer must fit one message."""


def branch_and_bound(model: SinrModel, price: Floats, barred: Set[Members]) -> Search:
    tree, links = SetTree(model, price), descending(price, price > 0)
    found: dict[Members, float] = {}
    stack: list[tuple[Level, Ints]] = []
    best = ENTRY_THRESHOLD

    def keep(sets: Iterable[Members]) -> None:
        nonlocal best
        for members in sets:
            if members not in barred and (value := value_of(members, price)) > ENTRY_THRESHOLD:
                found[members], best = value, max(best, value)

    def visit(level: Level) -> None:
        good = descending(level.value, level.value > ENTRY_THRESHOLD)[: _SETS_A_BATCH + len(barred)]
        keep(tree.members(level, row) for row in good.tolist())
        stack.extend((level, rows) for rows in reversed(_batches(level, best)))

    keep(model.extended((link,), links) for link in links[:_MOST_SETS].tolist())
    visit(tree.singles())
    while True:
        for batch in range(_BATCHES_AN_ANSWER):
            # A proof is of little use while there is plenty to propose.
            if not stack or (batch >= _BATCHES_BEFORE_EARLY_ANSWER and len(found) >= len(links)):
                break
            level, rows = stack.pop()
            if len(rows := rows[level.bound[rows] > best]):
                visit(tree.children(level, rows, best))
        found = _varied(found)
        bound = max([best, *(level.bound[rows].max() for level, rows in stack)])
        yield _maximal(model, price, found, barred), float(bound)
        if not stack:
            return


def _batches(level: Level, best: float) -> list[Ints]:
    """The rows whose children could beat `best`, the most hopeful first."""
    hopeful = (level.bound > best) & (level.later_siblings > 0)
    rows = descending(level.bound + level.value, hopeful)
    batch = level.later_siblings[rows].cumsum() * len(level.members) // _BATCH
    return np.split(rows, np.flatnonzero(np.diff(batch)) + 1) if len(rows) else []


def _varied(value: dict[Members, float]) -> dict[Members, float]:
    """The best few for each link. The very best are much alike, and would move few prices."""
    chosen, uses = {}, Counter[int]()
    for members in sorted(value, key=value.__getitem__, reverse=True):
        if len(chosen) < _MOST_SETS and min(uses[link] for link in members) < _SETS_A_LINK:
            chosen[members] = value[members]
            uses.update(members)
    return chosen


def _maximal(
    model: SinrModel, price: Floats, sets: Iterable[Members], barred: Set[Members]
) -> list[Members]:
    """Fill each set up, even with links of price 0. That spares the rounds in which theirs rise."""
    random, links = np.random.default_rng(0), np.flatnonzero(price >= 0)
    filled = {members: model.extended(members, random.permutation(links)) for members in sets}
    return [members if larger in barred else larger for members, larger in filled.items()]

"""Smart Enumerating (SE), which solves the pricing problem exactly.

Fu, Liew and Huang, section IV-D. CSCR goes first, as in their section VI-A. Then, depth first from
S = ∅, where R holds the links of positive price, the highest first:

    best ← max(best, p(S))
    if p(S) + p(R) > best:                          this includes Criterion 2
        R ← the links of R that can join S          Criterion 1
        visit S ∪ {k} for each k ∈ R, with the links after k as its R
"""

from collections.abc import Set

from ..arrays import Floats
from .cscr import Search, cscr
from .feasible_sets import ENTRY_THRESHOLD, Members, SinrModel, descending, joined, value_of

_NODES_AN_ANSWER = 10_000
"""More saves rounds, and fewer lets the power module answer sooner."""


def smart_enumerating(model: SinrModel, price: Floats, barred: Set[Members]) -> Search:
    found, bound = next(cscr(model, price, barred))
    best = value_of(found[0], price) if found else ENTRY_THRESHOLD
    if found:
        yield found, bound
    stack, nodes = [(Members(), descending(price, price > 0))], 0
    while stack:
        members, rest = stack.pop()
        value = value_of(members, price)
        if value > best and members not in barred:
            found, best = [members], value
        if value + price[rest].sum() > best:
            rest = rest[model.can_join(members)[rest]]
            for at in reversed(range(len(rest))):
                stack.append((joined(members, rest.item(at)), rest[at + 1 :]))
            if (nodes := nodes + 1) % _NODES_AN_ANSWER == 0:
                yield found, bound
    yield found, best

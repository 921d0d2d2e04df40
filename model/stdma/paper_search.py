"""The paper's ways to feasible sets: IDGS, CSCR and Smart Enumerating.

Fu, Liew and Huang, "Fast Algorithms for Joint Power Control and Scheduling in Wireless Networks",
Algorithm 1, Fig. 3 and section IV-D.
"""

from collections.abc import Iterator, Set

import numpy as np

from ..arrays import Floats
from ..channels.perron import least_powers
from .feasible_sets import WORTHWHILE, Airspace, Members, dearest_first, joined, worth_of

Findings = Iterator[tuple[list[Members], float]]
"""After each spell of work: the sets found, and the most that a set of paying links is worth."""

_NODES_A_SPELL = 10_000


def increasing_demand_greedy(airspace: Airspace, demand: Floats) -> list[Members]:
    """Finish the lightest link beside the heaviest that fit, until none is left."""
    left, sets = demand.astype(float), []
    while len(waiting := dearest_first(left, left > 0)):
        lightest = waiting.item(-1)
        sets.append(airspace.extended((lightest,), waiting[:-1]))
        left[list(sets[-1])] -= left[lightest]
    return sets


def combined_sum_removal(airspace: Airspace, price: Floats) -> Members:
    """Drop the worst offender until the rest are feasible, and then add whoever fits."""
    links = np.flatnonzero(price > 0)
    while (offence := _offence(airspace[links])) is not None:
        links = np.delete(links, offence.argmax())
    return airspace.extended(tuple(links.tolist()), dearest_first(price, price >= 0))


def _offence(airspace: Airspace) -> Floats | None:
    if airspace.clash.any():
        # Their (6) makes these sums infinite, so count the infinities.
        return airspace.clash.sum(axis=1, dtype=float)
    power = least_powers(airspace.gain, airspace.sinr, airspace.noise)
    if power is None:
        return np.maximum(airspace.coupling.sum(axis=0), airspace.coupling.sum(axis=1))
    return power - airspace.cap if np.any(power > airspace.cap) else None


def removal_alone(airspace: Airspace, price: Floats, barred: Set[Members]) -> Findings:
    members = combined_sum_removal(airspace, price)
    good = worth_of(members, price) > WORTHWHILE and members not in barred
    groups = airspace.rivalries(dearest_first(price, price > 0))
    yield [members] if good else [], sum(price.item(group[0]) for group in groups)


def smart_enumerating(airspace: Airspace, price: Floats, barred: Set[Members]) -> Findings:
    """CSCR, and if that fails, a search depth first.

    Only feasible sets grow, which is Criterion 1, and only if all their joiners together would beat
    the best so far, which includes Criterion 2.
    """
    best, ceiling = next(removal_alone(airspace, price, barred))
    most = max([WORTHWHILE, *(worth_of(members, price) for members in best)])
    if best:
        yield best, ceiling
    stack, nodes = [((), dearest_first(price, price > 0))], 0
    while stack:
        members, rest = stack.pop()
        worth = worth_of(members, price)
        if worth > most and members not in barred:
            best, most = [members], worth
        if worth + price[rest].sum() > most:
            rest = rest[airspace.joiners(members)[rest]]
            stack += [
                (joined(members, rest.item(at)), rest[at + 1 :])
                for at in reversed(range(len(rest)))
            ]
            if (nodes := nodes + 1) % _NODES_A_SPELL == 0:
                yield best, ceiling
    yield best, most

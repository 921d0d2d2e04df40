"""Whether rates lie in the capacity region of a fading uplink, at given received powers Q.

    Σ_{i ∈ S} x_i ≤ C(S) = E[½·ln(1 + Σ_{i ∈ S} Q_i)]       for each set S of users

The slack C(S) - x(S) is submodular. For many users, Frank and Wolfe's method moves towards the
point of least norm in its base polytope, and the prefixes of that point's order hold its minimum.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Ints

_MOST_USERS_LISTED = 12
_SEARCHES = 300
"""More find a set that is overdrawn by less, and take longer."""


@np.errstate(invalid="ignore", divide="ignore")
def fullest_set(rate: Floats, received: Floats) -> tuple[Ints, float]:
    """The users whose rates take the largest part of their C(S), and that C(S)."""
    best, most = (np.zeros(0, np.intp), 0.0), 0.0
    for sets, capacity in _sets_at_risk(rate, received):
        fullness = np.nan_to_num(sets @ rate / capacity)
        if fullness[at := fullness.argmax()] > most:
            best, most = (np.flatnonzero(sets[at]), capacity.item(at)), fullness[at]
    return best


def _sets_at_risk(rate: Floats, received: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Sets by users, and each set's capacity."""
    users = len(rate)
    if users <= _MOST_USERS_LISTED:
        listed = np.array(list(itertools.product([0.0, 1.0], repeat=users)))
        for sets in np.array_split(listed, 1 + len(listed) // 256):
            yield sets, _capacity(sets @ received)
        return
    slack, corner = -rate, np.zeros(users)
    for search in range(_SEARCHES):
        order = np.argsort(slack, kind="stable")
        capacity = _capacity(received[order].cumsum(axis=0))
        yield (np.argsort(order) <= np.arange(users)[:, None]).astype(float), capacity
        corner[order] = np.diff(capacity, prepend=0)
        slack = slack + (corner - rate - slack) * 2 / (search + 2)


def _capacity(received: Floats) -> Floats:
    return np.log1p(received).mean(axis=1) / 2

"""The plain way to a shortest `stdma` schedule: list every feasible set, and solve one program."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize, sparse

from shadowprice.model.arrays import Floats
from shadowprice.model.feasible_sets import Airspace, Members


def _feasible_sets(airspace: Airspace, members: Members, rest: list[int]) -> Iterator[Members]:
    """Any subset of a feasible set is feasible, so a link that fails is not tried deeper down."""
    fitting = [link for link in rest if airspace.least_powers((*members, link)) is not None]
    for at, link in enumerate(fitting):
        yield (*members, link)
        yield from _feasible_sets(airspace, (*members, link), fitting[at + 1 :])


def list_and_solve(airspace: Airspace, demand: Floats) -> float:
    """The length, with fractional slots."""
    sets = list(_feasible_sets(airspace, (), list(range(len(demand)))))
    links, starts = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    serves = sparse.csc_array((np.ones(len(links)), links, starts))
    return optimize.linprog(np.ones(len(sets)), A_ub=-serves, b_ub=-demand, method="highs").fun

"""Combined Sum Criterion Removal (CSCR), a heuristic for the pricing problem.

Fu, Liew and Huang, Fig. 3:

    S ← {l : p_l > 0}
    while S is not feasible, remove the link l with the largest
        number of links that share a node with it       if any do
        max(Σ_k C_kl, Σ_k C_lk), over k ∈ S             else, if no powers meet the targets
        P_l - P_max,l                                   else
    add each link that keeps S feasible, the highest price first
"""

from collections.abc import Iterator, Set

import numpy as np

from ..arrays import Floats
from ..channels.perron import least_powers
from .feasible_sets import ENTRY_THRESHOLD, Members, SinrModel, descending, value_of

Search = Iterator[tuple[list[Members], float]]
"""After each batch of work: the sets found, and a bound on p(S) over links of positive price."""


def cscr(model: SinrModel, price: Floats, barred: Set[Members]) -> Search:
    """Its bound is ours: a feasible set has at most one link of each clique."""
    links = np.flatnonzero(price > 0)
    while (criterion := _removal_criterion(model[links])) is not None:
        links = np.delete(links, criterion.argmax())
    members = model.extended(tuple(links.tolist()), descending(price, price >= 0))
    enters = value_of(members, price) > ENTRY_THRESHOLD and members not in barred
    cliques = model.cliques(descending(price, price > 0))
    yield [members] if enters else [], sum(price.item(clique[0]) for clique in cliques)


def _removal_criterion(model: SinrModel) -> Floats | None:
    """None if all the links are feasible together."""
    if model.shares_node.any():
        # The paper's (6) makes the sums infinite, so count the infinities.
        return model.shares_node.sum(axis=1, dtype=float)
    power = least_powers(model.gain, model.sinr, model.noise)
    if power is None:
        return np.maximum(model.coupling.sum(axis=0), model.coupling.sum(axis=1))
    return power - model.cap if np.any(power > model.cap) else None

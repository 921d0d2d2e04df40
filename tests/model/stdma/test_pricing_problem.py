"""The searches for the set of the highest value, against brute force."""

import numpy as np
import pytest

from shadowprice.model.stdma import pricing_branch_and_bound, smart_enumerating
from shadowprice.model.stdma.pricing_problem import PricingSolver, Query
from support.sinr_models import NETWORKS, all_feasible_sets, incidence, random_network

EXACT = ["default", "paper"]


@pytest.mark.parametrize("method", [*EXACT, "heuristic"])
def test_a_search_cut_short_bounds_all_sets_not_barred_and_resumes(method, monkeypatch):
    monkeypatch.setattr(smart_enumerating, "_NODES_AN_ANSWER", 2)
    monkeypatch.setattr(pricing_branch_and_bound, "_BATCHES_AN_ANSWER", 1)
    model, _ = random_network(11, 1, side=2000, relays=2)
    sets, random = all_feasible_sets(model), np.random.default_rng(0)
    search = PricingSolver(model, method).solve
    for bars in range(12):
        price = random.uniform(-0.3, 1, 11).round(1)
        value = {members: price[list(members)].sum() for members in sets}
        ranked = sorted(sets, key=value.__getitem__, reverse=True)
        query, best = Query(price, tuple(ranked[:bars])), value[ranked[bars]]
        proposals = [search(query) for _ in range(50)]
        for proposal in proposals:
            assert proposal.bound >= best - 1e-12
            assert set(proposal.sets) <= set(ranked[bars:])
        if method in EXACT:
            last = proposals[-1]
            assert (value[last.sets[0]], last.bound) == pytest.approx((best, best))


@pytest.mark.sampled
@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize("kind", NETWORKS)
def test_an_exact_search_ends_with_the_best_set(kind, method):
    model, _ = random_network(13, 2, **NETWORKS[kind])
    serves, solver = incidence(all_feasible_sets(model), 13), PricingSolver(model, method)
    for price in np.random.default_rng(0).uniform(0.5, 1, (10, 13)):
        *_, last = (solver.solve(Query(price)) for _ in range(3))
        best = (price @ serves).max()
        assert (price[list(last.sets[0])].sum(), last.bound) == pytest.approx((best, best))

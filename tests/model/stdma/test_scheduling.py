"""Fu, Liew and Huang's schedules and searches, against brute force."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from shadowprice.model.stdma import pricing_branch_and_bound, smart_enumerating
from shadowprice.model.stdma.branch_and_price import BranchAndPrice
from shadowprice.model.stdma.idgs import idgs
from shadowprice.model.stdma.pricing_problem import PricingSolver, Proposal, Query
from support.sinr_models import (
    all_feasible_sets,
    brute_force,
    conflict_network,
    is_feasible,
    random_network,
)

EXACT = ["default", "paper"]
NETWORKS = {
    "plain": {},
    "sparse": {"side": 2000},
    "shared nodes": {"side": 1500, "relays": 5},
    "low caps": {"side": 2000, "max_power": 0.0161},
}


def from_graph(graph):
    return conflict_network(nx.to_numpy_array(graph))


def start(model, demand, whole, method):
    return BranchAndPrice(demand, whole, method, idgs(model, demand))


def solve(model, demand, whole, method, optimum):
    """Run to the end, checking the schedule and the bound after every query."""
    scheduler, search = start(model, demand, whole, method), PricingSolver(model, method).solve
    checked = None
    while True:
        assert scheduler.bound <= optimum * (1 + 1e-9)
        if scheduler.schedule != checked:
            check(checked := scheduler.schedule, model, demand, whole)
        if scheduler.query is None:
            return scheduler
        scheduler.receive(search(scheduler.query))


def check(schedule, model, demand, whole):
    served = np.zeros(len(demand))
    for members, slots in schedule.items():
        assert is_feasible(model, members)
        assert slots > 0
        assert slots.is_integer() or not whole
        served[list(members)] += slots
    assert np.all(served >= demand * (1 - 1e-11))


def proves(scheduler, optimum):
    return (scheduler.length, scheduler.bound) == pytest.approx((optimum, optimum), rel=1e-7)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("kind", NETWORKS)
def test_exact_methods_prove_the_optimum_and_the_heuristic_brackets_it(kind, whole):
    for seed in range(2):
        model, demand = random_network(10, seed, **NETWORKS[kind])
        demand *= 0.7 if seed else 1
        optimum = brute_force(model, demand, whole)
        for method in EXACT:
            assert proves(solve(model, demand, whole, method, optimum), optimum)
        assert solve(model, demand, whole, "heuristic", optimum).length >= optimum - 1e-7


def test_the_caps_and_the_shared_nodes_of_those_networks_bind():
    capped, _ = random_network(10, 0, **NETWORKS["low caps"])
    uncapped = replace(capped, max_power=1e6 * capped.max_power)
    assert len(all_feasible_sets(capped)) < len(all_feasible_sets(uncapped))
    shared, _ = random_network(10, 0, **NETWORKS["shared nodes"])
    apart = replace(shared, shares_node=np.zeros_like(shared.shares_node))
    assert len(all_feasible_sets(shared)) < len(all_feasible_sets(apart))


@pytest.mark.parametrize("method", EXACT)
def test_branching_proves_an_optimum_above_the_rounded_relaxation(method):
    """The Grötzsch graph needs four colours, and 2.9 in fractions."""
    model, demand = from_graph(nx.mycielski_graph(4)), np.ones(11)
    assert proves(solve(model, demand, False, method, 2.9), 2.9)
    scheduler = solve(model, demand, True, method, 4)
    assert proves(scheduler, 4)
    assert scheduler.branchings > 0


@pytest.mark.parametrize("seed", [4, 23, 45])
def test_branching_finds_schedules_that_rounding_misses(seed):
    model, demand = random_network(14, seed, side=1500)
    optimum = brute_force(model, demand, whole=True)
    assert optimum == pytest.approx(math.ceil(brute_force(model, demand, whole=False) - 1e-9))
    default, paper = (solve(model, demand, True, method, optimum) for method in EXACT)
    assert proves(default, optimum)
    assert proves(paper, optimum)
    assert paper.branchings > 0


@pytest.mark.parametrize(("scale", "whole"), [(1e-3, False), (1e6, False), (1e6, True)])
def test_units_do_not_matter(scale, whole):
    model, demand = random_network(12, 4)
    optimum = scale * brute_force(model, demand, whole=False)
    model = replace(model, gain=1e-9 * model.gain, noise=1e-9 * model.noise)
    for method in EXACT:
        assert proves(solve(model, scale * demand, whole, method, optimum), optimum)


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


@pytest.mark.parametrize("method", [*EXACT, "heuristic"])
@pytest.mark.parametrize("bound", [math.nan, math.inf, -1, 1e300])
def test_lying_proposals_end_the_search_with_a_schedule(method, bound):
    model, demand = from_graph(nx.cycle_graph(5)), np.ones(5)
    scheduler = start(model, demand, True, method)
    for _ in range(2000):
        if scheduler.query:
            scheduler.receive(Proposal([(), (0,), (0,), (1, 1), (-1, 7), (3, 0)], bound))
    assert scheduler.query is None
    check(scheduler.schedule, model, demand, whole=True)


def test_idgs_finishes_the_lightest_link_beside_the_heaviest():
    model, demand = from_graph(nx.path_graph(4)), np.array([1, 4, 2, 7.0])
    assert idgs(model, demand) == [(0, 3), (2,), (1, 3), (3,)]


def test_cscr_drops_the_worst_offender_whatever_it_pays():
    model, price = from_graph(nx.star_graph(3)), np.array([5, 0.6, 0.6, 0])
    assert PricingSolver(model, "heuristic").solve(Query(price)).sets == [(1, 2, 3)]
    assert PricingSolver(model, "default").solve(Query(price)).sets[0] == (0,)


def test_least_powers_meet_the_targets_exactly():
    model = conflict_network(np.array([[0, 0.25, 0], [0.25, 0, 0], [0, 0, 0]]))
    assert model.least_powers((0, 1, 2)) == pytest.approx([0.2, 0.2, 0.1])
    capped = replace(model, max_power=np.array([0.1, 1, 0.09]))
    assert capped.least_powers((0, 1)) is None
    assert capped.least_powers((2,)) is None
    assert capped.least_powers((0,)) == pytest.approx([0.1])

"""Column generation and branch and price, against brute force."""

import math
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from shadowprice.model.stdma.branch_and_price import BranchAndPrice
from shadowprice.model.stdma.idgs import idgs
from shadowprice.model.stdma.pricing_problem import PricingSolver, Proposal
from support.sinr_models import (
    NETWORKS,
    all_feasible_sets,
    brute_force,
    from_graph,
    is_feasible,
    random_network,
)

EXACT = ["default", "paper"]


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


@pytest.mark.parametrize("method", EXACT)
def test_branching_proves_an_optimum_above_the_rounded_relaxation(method):
    """The Grötzsch graph needs four colours, and 2.9 in fractions."""
    model, demand = from_graph(nx.mycielski_graph(4)), np.ones(11)
    assert proves(solve(model, demand, False, method, 2.9), 2.9)
    scheduler = solve(model, demand, True, method, 4)
    assert proves(scheduler, 4)
    assert scheduler.branchings > 0


@pytest.mark.sampled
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
@pytest.mark.parametrize("bound", [math.nan, math.inf, -1, 1e300])
def test_lying_proposals_end_the_search_with_a_schedule(method, bound):
    model, demand = from_graph(nx.cycle_graph(5)), np.ones(5)
    scheduler = start(model, demand, True, method)
    for _ in range(2000):
        if scheduler.query:
            scheduler.receive(Proposal([(), (0,), (0,), (1, 1), (-1, 7), (3, 0)], bound))
    assert scheduler.query is None
    check(scheduler.schedule, model, demand, whole=True)


@pytest.mark.parametrize("method", ["default", "paper", "heuristic"])
def test_the_bound_is_the_dual_value_at_the_scaled_prices(method):
    """Five links in a ring of conflicts: at first each has the price 1, and a pair the value 2."""
    search = BranchAndPrice(np.ones(5), False, method, [])
    assert search.query.price == pytest.approx(np.ones(5))
    search.receive(Proposal([(0, 2)], 2.0))
    assert (search.length, search.bound) == pytest.approx((4, 2.5))


def test_diving_finds_a_schedule_without_branching():
    model, demand = random_network(14, 45, side=1500)
    optimum = brute_force(model, demand, whole=True)
    assert solve(model, demand, True, "default", optimum).branchings == 0


def branches_without_a_bound(truthful_from=math.inf):
    """The heuristic knows every set of the Grötzsch graph, but is not told that it does.

    A twelfth link is in each of them, so that its slots are a fraction too.
    """
    sets = [(*each, 11) for each in all_feasible_sets(from_graph(nx.mycielski_graph(4)))]
    search, visited = BranchAndPrice(np.ones(12), True, "heuristic", sets), []
    while search.query:
        visited.append((search.branchings, search._node.branch))
        search.receive(Proposal([], 1 if len(visited) >= truthful_from else math.inf))
    return search, visited


def test_it_splits_on_links_too_and_among_equal_bounds_goes_deep():
    _, visited = branches_without_a_bound()
    assert any(np.isfinite(branch.upper).any() for _, branch in visited)
    descents = [(a, b) for (before, a), (after, b) in pairwise(visited[:20]) if after > before]
    assert len(descents) > 3
    for parent, child in descents:
        assert np.all((parent.lower <= child.lower) & (child.upper <= parent.upper))
        assert all(child.limits(each)[0] >= parent.limits(each)[0] for each in parent.set_limits)


def test_a_branch_that_was_closed_without_a_proof_keeps_the_bound_down():
    _, visited = branches_without_a_bound()
    search, _ = branches_without_a_bound(truthful_from=len(visited))
    assert (search.length, search.bound) == (4, 1)

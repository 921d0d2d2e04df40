import math

import pytest

from shadowprice import api
from support import judge, scenarios

METHODS = ["default", "cvxpy"]


@pytest.mark.parametrize("method", METHODS)
def test_a_long_flow_gets_a_third_against_two_short_ones(load, method):
    links = {"name": ["a", "b"], "capacity": 1}
    sources = {"route": [["a", "b"], ["a"], ["b"]]}
    scenario = load({"protocol": "backbone", "links": links, "sources": sources})
    result = api.solve(scenario, method=method)
    assert result.allocation["source_rate"] == pytest.approx([1 / 3, 2 / 3, 2 / 3], rel=1e-4)
    assert [link["price"] for link in result.resources] == pytest.approx([1.5, 1.5], rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_linear_bidders_fill_water(load, method):
    users = {"gain": [1, 0.5, 0.1], "utility": "linear"}
    cell = {"power": 5, "rate_model": "shannon"}
    result = api.solve(load({"protocol": "bidding", "cell": cell, "users": users}), method=method)
    assert result.allocation["power"] == pytest.approx([3, 2, 0], abs=1e-3)
    assert result.objective == pytest.approx(math.log(8))


@pytest.mark.parametrize("method", METHODS)
def test_twins_halve_a_subcarrier_and_a_dead_user_gets_nothing(load, method):
    users = {"gain": [[3], [3], [0]], "utility": ["log", "log", "linear"]}
    cell = {"power": 1, "subcarrier_bandwidth": 10, "sharing": True}
    result = api.solve(load({"protocol": "ofdm", "cell": cell, "users": users}), method=method)
    assert result.status == "converged"
    assert result.allocation["rate"] == pytest.approx([10, 10, 0], rel=1e-4)


@pytest.mark.sampled
@pytest.mark.parametrize("mix", scenarios.MIXES)
@pytest.mark.parametrize("family", scenarios.CONVEX)
def test_the_two_oracles_bound_each_other(load, family, mix):
    for seed in range(2):
        scenario = scenarios.draw(family, seed, mix)
        ours, theirs = (api.solve(load(scenario), method=method) for method in METHODS)
        for one, other in ((ours, theirs), (theirs, ours)):
            assert one.status == "converged"
            judge.check(scenario, one)
            assert one.objective <= other.bound + 1e-12 * abs(other.bound)


def test_infeasible_problems_name_the_user():
    starved = api.solve(api.load("bidding", {"cell.power": 0.1}))
    assert (starved.status, starved.allocation) == ("infeasible", None)
    assert "'cellar'" in starved.reason
    dead = api.solve(api.load("ofdm", {"users.gain": [[1, 1]] * 3 + [[0, 0]] + [[1, 1]] * 4}))
    assert dead.status == "infeasible"
    assert "'user-3'" in dead.reason

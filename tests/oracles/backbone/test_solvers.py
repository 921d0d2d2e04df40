import numpy as np
import pytest

from shadowprice import api
from support import judge, scenarios

TWO_WAYS = {"name": ["a", "b"], "capacity": [5, 5]}


def solve(links, sources, **settings):
    return api.solve(api.build("backbone", links=links, sources=sources), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("mix", scenarios.MIXES)
@pytest.mark.parametrize("seed", range(2))
def test_the_default_and_the_references_bound_one_another(load, seed, mix):
    scenario = scenarios.draw("multipath", seed, mix)
    methods = ["default", "cvxpy", *["highs"] * (mix == "linear")]
    results = [api.solve(load(scenario), method=method) for method in methods]
    for result in results:
        assert result.status == "converged", result.method
        judge.check(scenario, result)
        assert result.objective <= min(r.bound + 1e-9 * abs(r.bound) for r in results)


@pytest.mark.parametrize("method", ["default", "cvxpy", "highs"])
def test_the_share_of_the_demand_that_is_carried(method):
    sources = {"routes": [[["a"], ["b"]], [["b"]]], "max_rate": [9, 3], "utility": "linear"}
    result = solve(TWO_WAYS, sources, method=method)
    assert result.findings == {"demand": 12, "carried": pytest.approx(10 / 12)}
    assert result.prices["link"] == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("method", ["default", "highs"])
def test_minimum_rates_may_fill_the_links_exactly(method):
    sources = {"routes": [[["a"], ["b"]], [["b"]]], "min_rate": [8, 2], "utility": "linear"}
    result = solve(TWO_WAYS, sources | {"weight": [1, 2]}, method=method)
    assert result.allocation["path_rate"] == pytest.approx([5, 3, 2])


def test_highs_refuses_a_curved_utility():
    with pytest.raises(api.InputError, match="needs linear utilities"):
        solve(TWO_WAYS, {"route": ["a"]}, method="highs")


def test_an_own_utility_splits_its_rate():
    sources = {"routes": [[["a"], ["b"]], [["b"]]], "utility": [np.log, np.log], "weight": [3, 1]}
    assert solve(TWO_WAYS, sources).allocation["path_rate"] == pytest.approx([5, 2.5, 2.5], 1e-4)


def test_many_links_come_to_the_conditions_of_proportional_fairness():
    links = {"count": 6000, "capacity": {"uniform": [0.1, 1]}}
    scenario = api.build("backbone", links=links, sources={"random_routes": 10})
    result, problem = api.solve(scenario), scenario.problem
    rate, routing = result.allocation["source_rate"], problem.routes.matrix[:, :-1]
    assert (result.status, "path_rate" in result.allocation) == ("converged", False)
    assert np.all(rate @ routing <= problem.links.capacity * judge.ROUNDING)
    assert rate * (routing @ result.prices["link"]) == pytest.approx(1, abs=1e-3)

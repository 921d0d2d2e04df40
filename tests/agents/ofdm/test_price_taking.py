"""The default power module."""

import numpy as np
import pytest

from shadowprice import api
from shadowprice.agents.ofdm.implied_utility import implied_utilities
from shadowprice.model.channels.radio import Radio
from shadowprice.protocol.pricing import Load
from support import judge
from support.cells import TWO_TYPES, small, tiny
from support.commands import payloads


@pytest.mark.slow
def test_on_tiny_cases_every_bound_holds_and_the_default_is_mostly_exact(load, simulate):
    shortfalls = []
    for scenario in map(tiny, range(8)):
        truth = api.solve(load(scenario), method="exact", tolerance=1e-5)
        assert truth.status == "converged"
        results = [
            simulate(scenario),
            *(api.solve(load(scenario), method=m) for m in ("default", "cvxpy")),
        ]
        for result in (truth, *results):
            judge.check(scenario, result)
            assert result.objective <= truth.bound + 1e-9
            assert truth.objective <= result.bound + 1e-9
        shortfalls.append(1 - results[0].objective / truth.objective)
    assert np.median(np.abs(shortfalls)) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "power"), [(0, 0.1), (1, 0.4), (2, 2)])
def test_the_default_is_at_least_as_good_as_the_papers_methods(simulate, seed, power):
    scenario = small(seed, power)
    default = simulate(scenario)
    for method in ("paper", "hs", "hss"):
        result = simulate(scenario, method=method)
        judge.check(scenario, result)
        assert result.status in ("settled", "converged")
        assert result.objective <= default.objective + 1e-6 <= result.bound + 2e-6


def test_the_result_says_who_is_served(simulate):
    result = simulate(small(1, 0.15, name=list("abcde")))
    rates, found = dict(zip("abcde", result.allocation["rate"], strict=True)), result.findings
    assert result.status == "settled"
    assert found["blocked"] == [name for name, rate in rates.items() if rate == 0] != []
    assert sorted(found["active"] + found["blocked"]) == list("abcde")
    assert found["below_tangent"] == [name for name, rate in rates.items() if 0 < rate < 6.25]
    assert 0 < result.bound - result.objective <= found["duality_gap_bound"]


def test_twins_each_get_a_whole_subcarrier_or_one_is_named(simulate):
    scenario = {"protocol": "ofdm", "cell": {"power": 3, "subcarrier_bandwidth": 1}}
    result = simulate(scenario | {"users": {"gain": [[1, 1, 1]] * 3}})
    assert result.allocation["rate"] == pytest.approx([1, 1, 1], rel=1e-6)
    result = simulate(scenario | {"users": {"gain": [[1, 1, 1], [1, 0, 0], [2, 0, 0]]}})
    assert result.status == "infeasible"
    assert "is left without a whole subcarrier" in result.reason


def test_video_users_can_share_one_subcarrier(simulate):
    scenario = small(0, power=0.65, gain=[[2]] * 5)
    scenario["cell"]["sharing"] = True
    result = simulate(scenario)
    judge.check(scenario, result)
    total = Radio(np.array([[2 / 1.5]]), 20, 0.65).ceiling().item()
    best = max(n * judge.utility(scenario["users"], 0, total / n) for n in range(1, 6))
    assert result.objective == pytest.approx(best, rel=1e-3)


def test_the_utility_implied_by_a_demand_is_the_users_own(simulate):
    scenario = small(0, utility=["sigmoid", "sigmoid", "log", "linear", "alpha-fair"], alpha=2)
    scenario["users"] |= TWO_TYPES
    for demand in payloads(simulate(scenario).folder, "demand"):
        row, (load,) = int(demand["sender"].removeprefix("user-")), demand["loads"].values()
        implied = implied_utilities([Load(**load)])
        for rate in (1.0, 4.0, 30.0):
            own = judge.utility(scenario["users"], row, rate)
            assert implied.value(np.array([rate])) == pytest.approx([own])

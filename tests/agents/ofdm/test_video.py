"""Whole subcarriers and sigmoid utilities: Yang and Jordan's methods, and ours."""

import itertools
import math

import numpy as np
import pytest

from shadowprice import api
from shadowprice.model.channels.radio import Radio
from support import judge, scenarios
from support.commands import payloads

PAPERS = ["paper", "hs", "hss"]


def small(seed, power=0.5, **users):
    gain = np.random.default_rng(seed).exponential(1, (5, 24)).tolist()
    return {
        "protocol": "ofdm",
        "cell": {"power": power, "subcarrier_bandwidth": 20, "noise": 1.5},
        "users": {"gain": gain, "utility": "sigmoid", "inflection": 5, **users},
    }


def tiny(seed):
    scenario = scenarios.draw("video", seed)
    scenario["cell"]["sharing"] = False
    scenario["users"]["gain"] = [gains[:5] for gains in scenario["users"]["gain"]]
    return scenario


def test_the_two_types_have_the_papers_tangents():
    utilities = api.load("video").problem.utilities[np.array([0, 9])]
    assert utilities.tangent_rate == pytest.approx([6.25, 3])
    assert utilities.tangent_slope == pytest.approx([0.2043, 0.0833], abs=1e-4)
    rates = np.linspace(0, 20, 20_001)[:, None]
    dip = (utilities.envelope(rates) - utilities.value(rates)).max(axis=0)
    assert utilities.greatest_dip() == pytest.approx(dip, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_search_agrees_with_trying_every_owner_and_split(load, seed):
    scenario = small(seed, power=0.25)
    gain = np.array(scenario["users"]["gain"])[:2, :2]
    scenario["users"]["gain"] = gain.tolist()
    best = 0
    for owners, first in itertools.product(np.ndindex(2, 2), np.linspace(0, 0.25, 501)):
        bits = 20 * np.log2(1 + gain[owners, (0, 1)] * [first, 0.25 - first] / 1.5)
        rates = np.bincount(owners, bits, 2)
        best = max(best, sum(judge.utility(scenario["users"], 0, rate) for rate in rates))
    exact = api.solve(load(scenario), method="exact")
    assert exact.status == "converged"
    assert best - 1e-6 <= exact.objective <= best + 1e-4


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


@pytest.mark.parametrize(("seed", "power"), [(0, 0.1), (1, 0.4), (2, 2)])
def test_the_default_is_at_least_as_good_as_the_papers_methods(simulate, seed, power):
    scenario = small(seed, power)
    default = simulate(scenario)
    assert default.rounds == 1
    for method in PAPERS:
        result = simulate(scenario, method=method)
        judge.check(scenario, result)
        assert result.status in ("settled", "converged")
        assert result.objective <= default.objective + 1e-6 <= result.bound + 2e-6


def as_printed(scenario, sequential):
    """Tables 3 to 5, step by step."""
    users, power = scenario["users"], scenario["cell"]["power"]
    snr = np.array(users["gain"]) / 1.5

    def pick(rate, more):
        if (short := (rate < 6.25) & (more.max(axis=1) > 0)).any():
            return np.unravel_index(np.where(short[:, None], more, -1).argmax(), more.shape)
        value = [
            judge.utility(users, k, x + max(more[k].max(), 0)) - judge.utility(users, k, x)
            for k, x in enumerate(rate)
        ]
        return np.argmax(value), more[np.argmax(value)].argmax()

    rate, held = np.zeros(5), np.zeros(snr.shape, bool)
    for turn in range(24):
        free = np.arange(24) == turn if sequential else ~held.any(axis=0)
        more = np.where(free, 20 * np.log2(1 + snr * power / 24), -1)
        held[choice := pick(rate, more)] = True
        rate[choice[0]] += more[choice]
    rate, watts = np.zeros(5), np.zeros(snr.shape)
    for _ in range(4000):
        more = np.where(held, 20 * np.log2(1 + snr * power / 4000 / (1 + snr * watts)), -1)
        watts[choice := pick(rate, more)] += power / 4000
        rate[choice[0]] += more[choice]
    return watts


@pytest.mark.parametrize("power", [0.3, 5])
@pytest.mark.parametrize("method", ["hs", "hss"])
def test_the_heuristics_are_the_papers_tables(simulate, method, power):
    scenario = small(3, power)
    result = simulate(scenario, method=method)
    assert result.allocation["power"] == pytest.approx(as_printed(scenario, method == "hss"))
    loads = [load for d in payloads(result.folder, "demand") for load in d["loads"].values()]
    assert all(load["slope"] == 0 and "slope" not in load["tangent"] for load in loads)


def test_dual_search_bisects_the_power_price_and_keeps_the_tie_rule(simulate):
    log = payloads(simulate(small(1, 0.15), method="paper").folder)
    asked = [m.get("price") for m in log if m["kind"] == "power-question" and m["round"] == 3]
    assert abs(asked[2] - asked[1]) == pytest.approx(asked[1] / 2)
    offers = {(m["round"], m["to"]): m for m in log if m["kind"] == "price" and "to" in m}
    at_tangent = set()
    for demand in (m for m in log if m["kind"] == "demand"):
        (load,), offer = demand["loads"].values(), offers[demand["round"], demand["sender"]]
        assert offer.get("price", 0) <= load["tangent"]["price"]
        if offer.get("price") == load["tangent"]["price"]:
            at_tangent.add((offer["share"] > 0, round(load["rate"], 9)))
    assert at_tangent == {(True, 6.25), (False, 0)}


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


def test_the_multipath_channel_is_rayleigh_and_smooth_across_subcarriers():
    many = {"users.count": 2000, "users.weight": 1, "users.inflection": 5, "users.gain.columns": 40}
    gain = 1.5 * api.load("video", many).problem.wireless.cells[0].radio.snr
    assert gain.mean() == pytest.approx(1, abs=0.03)
    assert np.mean(gain < 0.1) == pytest.approx(1 - math.exp(-0.1), abs=0.01)
    near, far = (np.corrcoef(gain[:, 0], gain[:, apart])[0, 1] for apart in (1, 20))
    assert near > 0.9 > 0.5 > far


def test_placed_users_are_spread_evenly_over_the_disc():
    placed = {"placed": {"edge_gain": 2, "exponent": 4, "nearest": 0.001}}
    gain = api.load("bidding-crowd", {"users.gain": placed, "users.count": 5000}).problem.users.gain
    distance = (2 / gain) ** 0.25
    assert distance.max() <= 1
    assert np.mean(distance < 0.5) == pytest.approx(0.25, abs=0.03)

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

from shadowprice import api
from shadowprice.oracles.network.conic import Relaxed
from shadowprice.oracles.ofdm.branch_and_bound import _branches, _Node
from shadowprice.oracles.ranges import Ranges
from support import judge
from support.cells import small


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


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_search_finds_the_best_owners_for_log_users(load, seed):
    gain = np.random.default_rng(seed).exponential(1, (3, 4))
    best = -np.inf
    for owner in itertools.product(range(3), repeat=4):
        if len(set(owner)) == 3:

            def loss(logits, owner=owner):
                power = 4 * np.exp(logits) / np.exp(logits).sum()
                return -np.log(np.bincount(owner, np.log2(1 + gain[owner, range(4)] * power))).sum()

            best = max(best, -minimize(loss, np.zeros(4)).fun)
    cell = {"power": 4, "subcarrier_bandwidth": 1}
    scenario = load({"protocol": "ofdm", "cell": cell, "users": {"gain": gain.tolist()}})
    exact = api.solve(scenario, method="exact", tolerance=1e-5)
    assert (exact.objective, exact.bound) == pytest.approx((best, best), abs=1e-4)


@pytest.mark.parametrize("total", [3, 9.5])
def test_the_exact_search_splits_one_subcarrier_between_video_users(load, total):
    """With equal gains, any two rates that add up to the subcarrier's can be had."""
    scenario = small(0, 2 ** (total / 20) - 1, gain=[[1.5]] * 2, weight=[1, 0.9], inflection=[5, 4])
    scenario["cell"]["sharing"] = True
    users = scenario["users"]
    best = max(
        judge.utility(users, 0, rate) + judge.utility(users, 1, total - rate)
        for rate in np.linspace(0, total, 2001)
    )
    exact = api.solve(load(scenario), method="exact")
    assert exact.status == "converged"
    assert (exact.objective, exact.bound) == pytest.approx((best, best), rel=1e-3)


def test_the_exact_search_bounds_what_the_local_search_finds(load):
    for seed in range(4):
        scenario = load(small(seed, 0.4, gain=np.random.default_rng(seed).random((3, 3)).tolist()))
        assert api.solve(scenario).objective <= api.solve(scenario, method="exact").bound + 1e-9


def test_it_branches_on_the_user_whose_envelope_overstates_its_utility(load):
    scenario = small(0, gain=[[1.5]] * 3)
    scenario["cell"]["sharing"] = True
    root = _Node(np.ones((3, 1), bool), Ranges.open(3))
    relaxed = Relaxed(None, np.array([0, 2.5, 9]), *np.ones((2, 3, 1)))
    below, above = _branches(load(scenario).problem, root, relaxed)
    assert below.ranges.high == pytest.approx([np.inf, 5, np.inf])
    assert above.ranges.low == pytest.approx([0, 5, 0])

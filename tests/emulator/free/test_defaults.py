"""The default of free mode, judged by the tests' own arithmetic and by the oracles."""

import numpy as np
import pytest

from shadowprice import api
from support import hard_scenarios, judge, scenarios
from support.commands import slow
from support.one_link import one_link

FREE = {"mode": "free", "stagger": True, "log_level": "none"}
FAULTS = {"loss": 0.2, "delay": 5, "jitter": 20}


@pytest.mark.parametrize(
    ("example", "duration", "cohort"),
    [
        ("backbone", 2, 1),
        ("bidding", 1, 1),
        ("spectrum", 1, 100),
        ("interference-five", 3, 1),
        slow("ofdm", 1.5, 1),
        slow("end-to-end", 4, 1),
        slow("bands", 3, 100),
        slow("uplink", 4, 1),
    ],
)
def test_an_example_comes_to_rest_at_its_optimum_under_faults(example, duration, cohort):
    scenario = api.load(example, {"faults": FAULTS})
    result = api.run(scenario, **FREE, broker="sim", duration=duration, cohort=cohort, oracle=True)
    assert (result.status, result.stability) == ("converged", "stable")
    assert result.gap <= result.last.gap < 1e-4
    assert -1e-6 < result.oracle["difference"] < 1e-4
    assert result.bound >= result.oracle["objective"] - 1e-9 * abs(result.bound)


@pytest.mark.parametrize("delay", [0, 100, slow(1000)])
def test_the_default_is_stable_at_any_delay(delay):
    scenario = api.load("backbone", {"faults.delay": delay, "faults.jitter": delay / 2})
    duration = 40 * (2.5 * delay + 20) / 1000
    result = api.run(scenario, **FREE, broker="sim", period=10 + delay / 10, duration=duration)
    assert (result.status, result.stability) == ("converged", "stable")


@pytest.mark.parametrize(
    "family", ["bidding", "backbone", "spectrum", slow("ofdm"), slow("downlink"), slow("noiseless")]
)
def test_a_drawn_scenario_gets_a_feasible_allocation_and_a_true_bound(simulate, family):
    scenario = scenarios.draw(family, 5, "log") | {"faults": FAULTS}
    result = simulate(scenario, **FREE, duration=2, oracle=True)
    judge.check_against_oracle(scenario, result, 1e-2)


@pytest.mark.parametrize("initial_price", [0, 1e-20, 1e20])
def test_the_default_finds_its_price_from_anywhere(simulate, initial_price):
    result = simulate(one_link(initial_price), **FREE, duration=1.5)
    assert result.prices["link"] == pytest.approx([0.4])


def test_a_slow_source_holds_nobody_up(simulate):
    scenario = one_link(faults={"agents": [{"who": "source-0", "delay": 400}]})
    rate = simulate(scenario, **FREE, duration=10).trace("rate")
    assert rate["source-1"][10] == pytest.approx(10)
    assert rate.iloc[-1].to_numpy() == pytest.approx([2.5, 7.5], rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_single_sources_answer_as_their_cohort_does(simulate, seed):
    scenario = scenarios.draw("backbone", seed, "log")
    hard_scenarios.with_any_alpha(np.random.default_rng(seed), scenario["sources"])
    scenario["sources"]["alpha"] = [alpha or 0.3 for alpha in scenario["sources"]["alpha"]]
    alone, together = (simulate(scenario, mode="free", duration=0.1, cohort=n) for n in (1, 100))
    np.testing.assert_allclose(alone.trace("rate"), together.trace("rate"), rtol=1e-9)

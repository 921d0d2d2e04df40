"""Networks on which plain steps are slow, or the gap alone would end a run too soon."""

import numpy as np
import pytest

from shadowprice import api
from support import judge, scenarios


def network(capacity, routes, **sources):
    return {
        "protocol": "backbone",
        "links": {"name": list("abcd"[: len(capacity)]), "capacity": capacity},
        "sources": {"route": [list(route) for route in routes], **sources},
    }


def rates(result):
    assert result.status == "converged"
    return result.allocation["source_rate"]


@pytest.mark.parametrize("alpha", [4, 10])
def test_a_slow_link_hides_no_rate(simulate, alpha):
    """It pays nearly everything, and the equal shares of the opening round leave b half idle."""
    routes = ["a", "b", *["bc"] * 5]
    scenario = network([1e4, 1e9, 2e8], routes, utility="alpha-fair", alpha=alpha)
    assert rates(simulate(scenario)) == pytest.approx([1e4, 8e8, *[4e7] * 5], rel=5e-3)


def test_a_small_flow_gets_what_nearly_equal_links_leave_over(simulate):
    scenario = network([500.2, 500], ["ab", "ab", "a"], weight=[3, 2, 1e-3])
    assert rates(simulate(scenario)) == pytest.approx([300, 200, 0.2], rel=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("capacity", [[70.1, 70], [70.2, 70.05, 70, 70.1]])
@pytest.mark.parametrize(("mode", "loss", "rounds"), [("sync", 0, 35), ("async", 0.2, 500)])
def test_the_narrowest_of_nearly_equal_links_takes_the_price(
    simulate, capacity, mode, loss, rounds
):
    scenario = network(capacity, ["abcd"[: len(capacity)]] * 2, weight=[3, 4])
    result = simulate(scenario | {"faults": {"loss": loss}}, mode=mode, max_rounds=rounds)
    assert rates(result) == pytest.approx([30, 40], rel=2e-3)
    assert result.resources[capacity.index(70)]["price"] == pytest.approx(0.1, rel=0.2)


def test_a_linear_source_that_pays_a_little_less_is_priced_out(simulate):
    scenario = network([6, 4], ["ab", "a", "b"], utility="linear", weight=[4.9, 2, 3])
    assert rates(simulate(scenario, max_rounds=150)) == pytest.approx([0, 6, 4], 1e-3, 1e-5)


def test_sources_that_are_sated_do_not_wait_for_an_idle_link_to_fill():
    sated = api.Utility(lambda x: -np.exp(-x), marginal=lambda x: np.exp(-x))
    result = api.run(
        api.build(**network([1, 1e4], "ab", utility=sated)), broker="sim", log_level="none"
    )
    assert rates(result)[0] == pytest.approx(1, rel=2e-3)
    assert result.rounds < 100


@pytest.mark.slow
def test_a_linear_source_and_a_fading_cell_on_one_link_do_not_circle(simulate):
    scenario = scenarios.with_trouble(scenarios.draw("uplink", 84))
    assert "linear" in scenario["sources"]["utility"]
    judge.check_against_oracle(scenario, simulate(scenario, oracle=True, max_rounds=500))


@pytest.mark.parametrize("method", ["paper", "accelerated", lambda market: market.price])
def test_under_another_method_a_centre_has_no_momentum(simulate, method):
    """At a frozen price, x̄ grows by (w/q)^(0.1/0.2) a round, and so does the rate."""
    scenario = network([1e3], ["a"] * 2, utility="linear", weight=1.1)
    step = {} if callable(method) else {"step": 1e-15}
    scenario["links"]["initial_price"] = 1
    result = simulate(scenario, method=method, rounds=6, **step)
    load = np.array(result.trace("load"))[:, 0]
    assert load[1:] / load[:-1] == pytest.approx(1.1**0.5)

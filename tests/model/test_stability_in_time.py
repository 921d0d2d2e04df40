import numpy as np
import pytest

from shadowprice.model.stability_in_time import stability_in_time
from shadowprice.model.transient import jain_index, settling_row

TICKS = np.arange(1000.0)


def delayed(gain, m, first):
    """p ← p + gain·(1/p - 1), with rates of at most 10."""
    price = [first] * m
    while len(price) < len(TICKS):
        price.append(max(price[-1] + gain * (1 / max(price[-m], 0.1) - 1), 0))
    return np.array(price)[:, None]


@pytest.mark.sampled
@pytest.mark.parametrize("m", [1, 2, 3, 5, 9, 14])
@pytest.mark.parametrize("first", [1.001, 0.9, 1.3])
def test_the_verdict_turns_within_two_percent_of_levin_and_mays_bound(m, first):
    edge = 2 * np.sin(np.pi / (4 * m - 2))
    for factor in (0.01, 0.2, 0.9, 0.98):
        assert stability_in_time(delayed(factor * edge, m, first), m) == "stable", factor
    for factor in (1.02, 1.1, 2, 10, 100):
        assert stability_in_time(delayed(factor * edge, m, first), m) != "stable", factor


@pytest.mark.parametrize("m", [3, 5, 9, 21])
@pytest.mark.parametrize("ticks", [200, 300, 400, 500, 700])
def test_a_few_slow_relaxation_swings_are_never_taken_for_rest(m, ticks):
    for factor in (1.5, 2, 3, 5, 30):
        prices = delayed(factor * 2 * np.sin(np.pi / (4 * m - 2)), m, 0.75)[:ticks]
        assert stability_in_time(prices, m) != "stable", factor


@pytest.mark.parametrize("seed", range(20))
def test_noise_that_does_not_die_out_is_no_rest_and_noise_that_does_is(seed):
    noise = np.random.default_rng(seed).normal(size=(len(TICKS), 3))
    assert stability_in_time(1 + 0.01 * noise, 5) == "oscillating"
    assert stability_in_time(1 + 1e-7 * noise, 5) == "stable"
    assert stability_in_time(1 + (1 + 0.3 * noise) * np.exp(-TICKS / 100)[:, None], 5) == "stable"


def test_a_runaway_diverges_and_a_short_run_has_no_verdict():
    assert stability_in_time(TICKS[:, None], 1) == "diverging"
    assert stability_in_time((1 + 1e-12 * (-1.02) ** TICKS)[:, None], 1) == "diverging"
    assert stability_in_time(np.ones((100, 1)), 20) is None
    assert stability_in_time(np.full((100, 2), np.nan), 1) is None


def test_rates_settle_when_they_last_enter_the_band():
    assert settling_row((1 + np.exp(-TICKS / 10))[:, None]) == 47
    assert settling_row((2 + np.sin(TICKS))[:, None]) is None
    assert jain_index(np.array([1e200, 0, 0, 0])) == 0.25

"""The bound of `interference`, at powers that need not be optimal."""

import numpy as np
import pytest

from shadowprice.model.interference.certificate import certify

GAIN = np.array([[90, 1, 3], [2, 50, 0.5], [0.4, 4, 200]])


def rates(power, noise):
    own = GAIN.diagonal() * power
    return np.log(own / (power @ GAIN.T - own + noise))


@pytest.mark.parametrize("noise", [0, 0.5])
def test_no_powers_within_the_caps_earn_more_than_the_term(noise):
    power, marginal = np.array([0.3, 0.8, 0.5]), np.array([1.0, 3.0, 2.0])
    rate, price, term = certify(
        GAIN, np.full(3, noise), power, marginal, np.zeros(3), -np.log(power)
    )
    others = 10 ** np.random.default_rng(0).uniform(-2, 0, (5000, 3))
    assert rate == pytest.approx(rates(power, noise))
    assert np.max(rates(others, noise) @ price) <= term < np.inf


@pytest.mark.parametrize("noise", [0, 0.5])
def test_it_is_tight_where_the_powers_are_optimal_for_the_marginal_utilities(noise):
    power, marginal = np.ones(3), np.array([2.0, 3.0, 2.0])
    cross = GAIN - np.diag(GAIN.diagonal())
    for _ in range(500):
        power = np.minimum(marginal / (marginal / (cross @ power + noise) @ cross), 1)
    rate, price, term = certify(
        GAIN, np.full(3, noise), power, marginal, np.zeros(3), -np.log(power)
    )
    assert price == pytest.approx(marginal)
    assert term == pytest.approx(marginal @ rate)


def test_prices_and_term_grow_together_to_cover_the_weights_of_linear_users():
    at = GAIN, np.full(3, 0.5), np.array([0.3, 0.8, 0.5]), np.array([1.0, 3.0, 2.0])
    _, price, term = certify(*at, np.zeros(3), -np.log(at[2]))
    _, raised, raised_term = certify(*at, price * [1, 4, 2], -np.log(at[2]))
    assert (raised, raised_term) == (pytest.approx(4 * price), pytest.approx(4 * term))

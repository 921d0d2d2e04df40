import numpy as np
import pytest

from shadowprice.model.bidding.problem import Bidders
from shadowprice.model.channels.radio import Radio
from shadowprice.model.routes import Routes
from shadowprice.model.utilities.family import Utilities


@pytest.mark.parametrize("shannon", [False, True])
def test_no_rate_beats_a_bidders_best_and_the_slope_is_its_derivative(shannon):
    random = np.random.default_rng(0)
    utilities = Utilities.of(random.uniform(1, 5, 40), random.choice([0, 0.5, 1, 3], 40))
    users, price = Bidders(10 ** random.uniform(-2, 3, 40), utilities, shannon), 0.7
    for rate in np.geomspace(1e-4, 12, 200):
        rates = np.full(40, rate)
        assert np.all(utilities.value(rates) - price * users.power(rates) <= users.surplus(price))
    lower, higher = (users.power(users.best_rate(price * np.exp(h))) for h in (-1e-6, 1e-6))
    slope = users.power_slope(users.best_rate(price))
    assert slope == pytest.approx((lower - higher) / 2e-6, rel=1e-5, abs=1e-7)


def test_a_linear_surplus_stops_at_the_ceiling():
    linear = Utilities.of([2, 2, 2], [0, 0, 0])
    assert linear.surplus(np.array([0, 1.5, 3]), np.full(3, 10.0)).tolist() == [20, 5, 0]


def test_the_radios_curvature_is_the_derivative_of_its_supply():
    random = np.random.default_rng(1)
    radio, prices = Radio(random.exponential(2, (4, 6)), 3.0, 5.0), random.uniform(0.5, 1, 5)

    def gradient(at):
        supply = radio.supply(at[:-1], at[-1], 0.5)
        return np.append(supply.rate, -supply.power)

    differences = [(gradient(prices + h) - gradient(prices - h)) / 2e-6 for h in 1e-6 * np.eye(5)]
    supply = radio.supply(prices[:-1], prices[-1], 0.5)
    curvature = radio.hessian(supply, prices[:-1], prices[-1], 0.5)
    assert curvature == pytest.approx(np.array(differences), rel=1e-5, abs=1e-6)


def test_routes_agree_with_their_dense_matrix():
    random = np.random.default_rng(2)
    paths = [random.choice(7, random.integers(1, 5), replace=False) for _ in range(20)]
    dense = np.array([np.isin(np.arange(8), path) for path in paths], float)
    routes, by_flow, by_link = Routes(paths, 8), random.random(20), random.random(8)
    assert routes.path_sum(by_link) == pytest.approx(dense @ by_link)
    assert routes.path_max(by_link) == pytest.approx((dense * by_link).max(axis=1))
    assert routes.link_sum(by_flow) == pytest.approx(by_flow @ dense)
    assert routes.gram(by_flow) == pytest.approx(dense.T * by_flow @ dense)

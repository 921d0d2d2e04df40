import numpy as np
import pytest

from shadowprice.model.channels.radio import Radio
from shadowprice.model.network.backhaul import Backhaul
from shadowprice.model.network.path_following import clear, minimise, newton_step
from shadowprice.model.network.smoothed_dual import SmoothedDual
from shadowprice.model.utilities.family import Utilities

RADIO = Radio(np.random.default_rng(0).exponential(2, (3, 5)), 1.0, 4.0)
SOURCE_AND_USERS = Utilities.of([2, 1, 3, 0.5], [1, 0.5, 2, 0])


@pytest.mark.parametrize("capacity", [5, 20])
def test_the_clearing_meets_the_optimality_conditions(capacity):
    utilities = SOURCE_AND_USERS[:3] + Utilities.of([1.5], [1])
    dual = SmoothedDual(utilities, [[0, 1], [1], [1], [1]], np.array([1.0, capacity]), [RADIO], 0.1)
    clearing = clear(dual, 1e-8)
    rate, (first, second), (supply,) = clearing.demand, clearing.link_price, clearing.supplies
    price = 0.1 + second + np.append(first, clearing.rate_prices[0])
    assert utilities.marginal(rate) == pytest.approx(price)
    slack = np.array(
        [1 - rate[0], capacity - rate.sum(), 4 - supply.power, *supply.rate - rate[1:]]
    )
    prices = np.array([first, second, *clearing.power_prices, *clearing.rate_prices[0]])
    assert np.all(slack > -1e-6)
    assert prices * slack == pytest.approx(0, abs=1e-6)


def test_a_backhaul_carries_the_load_at_its_own_price():
    backhaul = Backhaul(*np.array([[0.3], [2], [4]]))
    clearing = clear(SmoothedDual(SOURCE_AND_USERS[1:], [[0]] * 3, backhaul, [RADIO]), 1e-8)
    assert clearing.link_price == pytest.approx(backhaul.price_at(clearing.demand.sum()), rel=1e-6)


@pytest.mark.parametrize("capacity", [np.array([5.0]), Backhaul(*np.array([[0.3], [2], [4]]))])
@np.errstate(divide="ignore", over="ignore")
def test_near_the_minimum_the_step_is_that_of_newton_by_finite_differences(capacity):
    utilities = SOURCE_AND_USERS + Utilities.of([1], [2 / 3], [-0.5])
    dual = SmoothedDual(utilities, [[0]] * 5, capacity, [RADIO])
    near, smoothing = clear(dual, 0.05), dual.smoothing(0.3, 1e-10)

    def at(prices):
        return dual.at(prices, dual.margin(prices), smoothing)

    start = at(near.prices)
    point = at(
        minimise(dual, start, smoothing, 100).prices * (1 + 1e-6 * np.array([3, -1, 2, -2, 1]))
    )
    hessian = [
        (at(point.prices + h).excess_supply - at(point.prices - h).excess_supply) / 2e-7
        for h in 1e-7 * np.eye(5)
    ]
    newton = -np.linalg.solve(hessian, point.excess_supply)
    assert newton_step(dual, point, smoothing) == pytest.approx(newton, rel=1e-3, abs=1e-10)

"""A user's subproblem."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import lambertw

from shadowprice.model.channels.radio import Radio
from shadowprice.model.spectrum.best_response import Users, efficiency
from shadowprice.model.utilities.family import Utilities
from support import scenarios


def one_user(gain, weight, alpha, power=1.0):
    return Users(Radio(np.array([gain]), np.log(2), power), Utilities.of([weight], [alpha]))


def test_the_best_efficiency_is_lamberts():
    cost = np.geomspace(1e-4, 1e60, 200)
    assert efficiency(cost) == pytest.approx(1 + lambertw((cost - 1) / np.e).real, rel=1e-11)


@pytest.mark.parametrize("family", ["spectrum", "bands"])
def test_a_users_slope_is_the_derivative_of_what_it_buys(load, family):
    problem = load(scenarios.draw(family, 3, "mixed")).problem
    users = Users(problem.radio, problem.utilities)
    price = users.at_equal_shares(1 / len(problem.gain))[0]
    nudges = np.exp(1e-6 * np.eye(len(price)))
    falls = [
        users.best_response(price / n, 0.1).amount - users.best_response(price * n, 0.1).amount
        for n in nudges
    ]
    assert users.best_response(price, 0.1).slope == pytest.approx(
        price * falls / 2e-6, rel=1e-5, abs=1e-7
    )


def test_a_cold_response_maximises_utility_less_payment():
    gain, price = np.array([2.0, 5.0]), np.array([0.7, 0.9, 1.3])

    def loss(logs):
        share, power = np.exp(logs)
        return 3 / (share * np.log1p(gain[1] * power / share)) + price[1:] @ [share, power]

    best = np.exp(minimize(loss, [0, 0], tol=1e-12).x)
    demand = one_user(gain, weight=3, alpha=2).best_response(price, 1e-9)
    assert demand.amount == pytest.approx([0, *best], rel=1e-5)


def test_a_linear_users_demand_is_smoothed_around_the_most_rate_that_it_could_get():
    demand = one_user([4.0], weight=2, alpha=0).best_response(np.array([2.0, 3.0]), 0.25)
    rate = demand.share * np.log1p(4 * demand.power / demand.share)
    assert rate.item() == pytest.approx(np.log(5) * (2 / demand.rate_price.item()) ** 4)


def test_the_first_prices_are_the_marginal_utilities_at_equal_shares():
    def utility(amount):
        return 3 * np.log(amount[0] * np.log1p(4 * amount[1] / amount[0]))

    price, demand = one_user([4.0], weight=3, alpha=1, power=2.0).at_equal_shares(0.2)
    assert demand.amount == pytest.approx([0.2, 0.4])
    rises = [utility(demand.amount + h) - utility(demand.amount - h) for h in 1e-6 * np.eye(2)]
    assert price == pytest.approx(np.array(rises) / 2e-6)


def test_a_user_spends_as_if_rate_cost_the_soft_minimum_over_its_bands():
    price = np.array([2.0, 2.0, 3.0])
    demand = one_user([4.0, 4.0], weight=3, alpha=2).best_response(price, 0.25)
    soft_minimum = demand.rate_price.item() * 2**-0.25
    assert price @ demand.amount == pytest.approx(soft_minimum * np.sqrt(3 / soft_minimum))

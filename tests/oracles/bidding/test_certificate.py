import numpy as np
import pytest

from shadowprice.model.bidding.best_response import Bidders
from shadowprice.model.bidding.problem import BiddingProblem
from shadowprice.model.utilities.family import Utilities
from shadowprice.oracles.bidding.certificate import certify


@pytest.mark.parametrize("shannon", [False, True])
def test_any_powers_fill_the_budget_and_the_bound_is_the_dual_function_on_a_grid(shannon):
    gain, rate_price, price = np.array([20.0, 4]), np.array([1.5, 2.5]), 0.8
    users = Bidders(gain, Utilities.of([3, 2], [1, 2]), shannon)
    solution = certify(BiddingProblem(5.0, users), np.array([9.0, 2]), rate_price, price)
    grid = np.linspace(1e-4, 4, 40_000)[:, None]
    of_rate = (users.utilities.value(grid) - rate_price * grid).max(axis=0)
    of_power = (rate_price * np.log(shannon + gain * grid) - price * grid).max(axis=0)
    assert solution.bound == pytest.approx(of_rate.sum() + of_power.sum() + price * 5)
    assert solution.allocation["power"].sum() == pytest.approx(5)

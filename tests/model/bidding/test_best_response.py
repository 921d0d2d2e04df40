import numpy as np
import pytest

from shadowprice.model.bidding.best_response import Bidders
from shadowprice.model.utilities.family import Utilities


@pytest.mark.parametrize("shannon", [False, True])
def test_no_rate_beats_a_bidders_best_and_the_slope_is_its_derivative(shannon):
    random = np.random.default_rng(0)
    utilities = Utilities.of(random.uniform(1, 5, 40), random.choice([0, 0.5, 1, 3], 40))
    users, price = Bidders(10 ** random.uniform(-2, 3, 40), utilities, shannon), 0.7
    surplus = users.surplus(price, users.best_rate(price))
    for rate in np.geomspace(1e-4, 12, 200):
        rates = np.full(40, rate)
        assert np.all(utilities.value(rates) - price * users.power(rates) <= surplus)
    lower, higher = (users.power(users.best_rate(price * np.exp(h))) for h in (-1e-6, 1e-6))
    slope = users.power_slope(users.best_rate(price))
    assert slope == pytest.approx((lower - higher) / 2e-6, rel=1e-5, abs=1e-7)

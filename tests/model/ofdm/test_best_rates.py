import numpy as np
import pytest

from shadowprice.api import allow
from shadowprice.model.channels.radio import Radio
from shadowprice.model.ofdm.best_rates import climb
from shadowprice.model.ofdm.fixed_assignment import FixedAssignment
from shadowprice.model.utilities.family import Utilities
from shadowprice.model.utilities.mixed import MixedUtilities


def best_rates(fixed, utilities, limit=np.inf):
    """From a start that leaves nearly all the power unused."""
    return climb(fixed, utilities, limit, fixed.ceiling(1e-6 * fixed.radio.power), 50)


@pytest.mark.parametrize("part", [np.inf, 0.9, 0.01])
@pytest.mark.parametrize("seed", range(12))
def test_the_rates_meet_the_optimality_conditions_at_any_gain_and_alpha(seed, part):
    random = np.random.default_rng(seed)
    mean = 10 ** random.uniform(-3, 6, (random.choice([1, 4]), 1))
    radio = Radio(mean * random.exponential(1, (4, 9)), 1.0, 1.0)
    fixed = FixedAssignment(radio, np.array([random.permutation(9) % 4 for _ in range(8)]))
    utilities = Utilities.of(random.uniform(1, 5, 4), random.choice([0, 0.1, 0.5, 1, 2, 10], 4))
    limit = part * best_rates(fixed, utilities).rate.sum(axis=1).mean()
    best = best_rates(fixed, utilities, limit)
    slope, _ = fixed.marginal_power(best.rate)
    worth = utilities.marginal(best.rate) / (best.power_price * slope.T + best.path_price).T
    assert worth[best.rate > 0] == pytest.approx(1, rel=1e-6)
    assert np.all(worth < 1 + 1e-6)
    power, load = fixed.power(best.rate).sum(axis=1), best.rate.sum(axis=1) / limit
    assert np.maximum(power, load).max() <= 1 + 1e-12
    assert load[best.path_price > 0] == pytest.approx(1)
    free = best.power_price < 1e-11 * best.path_price * min(limit, 1e9)
    assert power[~free] == pytest.approx(1)


def test_equal_linear_users_fill_the_limit():
    fixed = FixedAssignment(Radio(np.diag([1e4, 2e4]), 1.0, 1.0), np.array([[0, 1]]))
    assert best_rates(fixed, Utilities.of([1, 1], [0, 0]), 3).rate.sum() == pytest.approx(3)


@pytest.mark.parametrize("limit", [np.inf, 0.05])
def test_an_own_utility_gets_what_the_same_one_of_the_family_does(limit):
    fixed = FixedAssignment(Radio(np.diag([0.1, 0.2]), 1.0, 1.0), np.array([[0, 1]]))
    allow("math:sqrt")
    own = MixedUtilities.over(Utilities.of([1, 2], [1, 1]), np.array(["math:sqrt", ""]))
    right = best_rates(fixed, Utilities.of([0.5, 2], [0.5, 1]), limit).rate
    assert best_rates(fixed, own, limit).rate == pytest.approx(right, rel=1e-6)


def test_a_video_user_climbs_to_a_rate_below_its_inflection():
    """On the parabola U = a·x², and beside a log user 2·a·x = 1 / (limit - x)."""
    fixed = FixedAssignment(Radio(np.diag([1e6, 1e6]), 1.0, 1.0), np.array([[0, 1]]))
    utilities = Utilities.of([4, 1], [2 / 3, 1], [-5, 0])
    a = utilities.value(np.ones(2))[0]
    rate = climb(fixed, utilities, 4, np.array([[2.0, 2]]), 50).rate
    assert rate[0, 0] == pytest.approx(2 + np.sqrt(4 - 0.5 / a), rel=1e-4)

import numpy as np
import pytest

from shadowprice.model.backbone.greedy_allocation import FadingCell
from shadowprice.model.backbone.time_sharing import TimeSharing
from shadowprice.model.network.piecewise_linear import SEGMENTS, PiecewiseLinear
from shadowprice.model.routes import Routes


def solve(cell, reward, capacity, accuracy=1e-8):
    """Each user has a link of its own, and no more capacity is for sale."""
    users = len(reward)
    sharing = TimeSharing(cell, Routes([[user] for user in range(users)], users))
    nothing = PiecewiseLinear(*np.zeros((2, SEGMENTS, users)))
    return sharing.solve(np.array(reward), np.array(capacity), nothing, accuracy)


def test_one_user_fills_water_over_the_states():
    """At the level 2, the states with a noise of 1/2 and 1 get 3/2 and 1, and the third nothing."""
    mix = solve(FadingCell(np.array([[2, 1, 0.25]]), np.array([2.5 / 3]), False), [3.0], [9.0])
    assert mix.power[0] == pytest.approx([1.5, 1, 0], abs=1e-3)
    assert mix.rate == pytest.approx([np.log(4 * 2) / 2 / 3])
    assert mix.power_price == pytest.approx([3 / (2 * 2)], rel=1e-3)


def test_a_link_that_binds_gives_a_rate_between_two_decoding_orders():
    mix = solve(FadingCell(np.full((2, 1), 3.0), np.ones(2), False), [2.0, 1.0], [0.5, 9.0])
    assert mix.rate == pytest.approx([0.5, np.log(7) / 2 - 0.5])
    assert mix.link_price == pytest.approx([2 - 1, 0], abs=1e-3)


@pytest.mark.parametrize("downlink", [False, True])
def test_the_mix_earns_its_own_dual_bound(downlink):
    random = np.random.default_rng(0)
    cell = FadingCell(random.exponential(2, (3, 6)), np.full(1 if downlink else 3, 2.0), downlink)
    reward, capacity = np.array([3.0, 2, 1.5]), np.array([0.2, 9, 9])
    mix = solve(cell, reward, capacity)
    bound = cell.dual_value(reward - mix.link_price, mix.power_price) + mix.link_price @ capacity
    assert reward @ mix.rate == pytest.approx(bound, rel=1e-6)
    assert np.all(cell.spent(mix.power).mean(axis=1) <= cell.budget * (1 + 1e-9))


def test_a_column_enters_only_where_it_earns_more_than_the_states_time_costs():
    cell = FadingCell(np.array([[2.0, 3, 4]]), np.ones(1), False)
    reward, price = np.array([3.0]), np.array([0.5])
    rate, power = cell.greedy(reward, price)
    time_price = (reward @ rate - price @ power) * [0.99, 1.01, 1.01]
    sharing = TimeSharing(cell, Routes([[0]], 1))
    assert sharing._add_columns(reward, price, (reward, price, time_price)) == 1


def test_a_coarse_accuracy_is_met_without_finishing_the_work():
    cell = FadingCell(np.random.default_rng(0).exponential(2, (3, 6)), np.ones(3), False)
    reward, capacity = [3.0, 2, 1.5], [0.2, 9, 9]
    coarse, fine = (reward @ solve(cell, reward, capacity, a).rate for a in (0.05, 1e-8))
    assert 0.95 * fine < coarse < (1 - 1e-4) * fine

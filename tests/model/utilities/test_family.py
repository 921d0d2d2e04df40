import numpy as np
import pytest

from shadowprice import api
from shadowprice.model.utilities.family import Utilities


def test_a_linear_surplus_stops_at_the_ceiling():
    linear = Utilities.of([2, 2, 2], [0, 0, 0])
    assert linear.surplus(np.array([0, 1.5, 3]), np.full(3, 10.0)).tolist() == [20, 5, 0]


def test_the_two_types_have_the_papers_tangents():
    utilities = api.load("video").problem.utilities[np.array([0, 9])]
    assert utilities.tangent_rate == pytest.approx([6.25, 3])
    assert utilities.tangent_slope == pytest.approx([0.2043, 0.0833], abs=1e-4)
    rates = np.linspace(0, 20, 20_001)[:, None]
    dip = (utilities.envelope(rates) - utilities.value(rates)).max(axis=0)
    assert utilities.greatest_dip() == pytest.approx(dip, rel=1e-6)


def test_marginal_curvature_and_demand_follow_from_the_value():
    utilities, rate = Utilities.of([2, 3, 1.5, 2], [0.5, 1, 3, 0.6], [0, 0, 0, -1]), np.full(4, 2.5)
    low, at, high = (utilities.value(rate + h) for h in (-1e-4, 0, 1e-4))
    assert utilities.marginal(rate) == pytest.approx((high - low) / 2e-4)
    assert utilities.curvature(rate) == pytest.approx((2 * at - low - high) / 1e-8, rel=1e-4)
    assert utilities.demand(utilities.marginal(rate)) == pytest.approx(rate)


def test_a_sigmoids_tangent_and_dip_are_those_on_a_grid():
    sigmoid, rate = Utilities.of([2], [0.6], [-1]), np.linspace(1e-5, 5, 500_000)[:, None]
    value = sigmoid.value(rate)
    assert sigmoid.tangent_rate == pytest.approx(rate[(value / rate).argmax()], rel=1e-4)
    assert sigmoid.greatest_dip() == pytest.approx((sigmoid.envelope(rate) - value).max())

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

import numpy as np
import pytest

from shadowprice.model.utilities.own import Curve


def test_a_functions_marginal_alpha_and_demand_are_found_numerically():
    curve, rate = Curve(lambda rate: -(rate**-2) / 2), np.geomspace(0.01, 100, 9)
    assert curve.marginal(rate) == pytest.approx(rate**-3)
    assert curve.alpha(rate) == pytest.approx(3)
    assert curve.demand(rate**-3) == pytest.approx(rate)

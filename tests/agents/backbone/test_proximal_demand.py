import numpy as np
import pytest

from shadowprice.agents.backbone.proximal_demand import ProximalDemand
from shadowprice.model.utilities.family import Utilities

UTILITIES = Utilities.of([2, 3, 1, 4], [0, 0.1, 1, 3])
DEMAND, PRICE = ProximalDemand(UTILITIES, np.array([5.0, 2, 7, 3])), np.array([1.5, 2, 0.5, 3])


def test_a_rate_has_the_paths_price_as_its_proximal_marginal_utility():
    rate = DEMAND.rate(PRICE)
    proximal_term = (DEMAND.centre / rate) ** np.array([0.2, 0.1, 0, 0])
    assert UTILITIES.marginal(rate) * proximal_term == pytest.approx(PRICE)
    assert DEMAND.marginal(rate) == pytest.approx(PRICE)


def test_the_elasticity_is_the_derivative_of_the_demand():
    lower, higher = (np.log(DEMAND.rate(PRICE * np.exp(h))) for h in (-1e-6, 1e-6))
    assert 1 / DEMAND.alpha_at(DEMAND.rate(PRICE)) == pytest.approx((lower - higher) / 2e-6)


def test_the_centre_moves_a_tenth_of_the_way_in_logarithms():
    rate = DEMAND.rate(PRICE)
    moved = DEMAND.after(rate, PRICE, np.ones(4)).centre
    assert moved == pytest.approx(DEMAND.centre**0.9 * rate**0.1)


def test_a_flow_that_was_priced_out_returns_only_below_its_marginal_utility():
    tiny = np.full(3, 1e-20)
    demand = ProximalDemand(Utilities.of([2] * 3, [0] * 3), tiny)
    centre = demand.after(tiny, 2 * np.exp([0.5, -0.05, -3]), np.full(3, 10.0)).centre
    assert centre == pytest.approx([0, 0.05, 0.1], abs=1e-9)

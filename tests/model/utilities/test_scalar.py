import numpy as np
import pytest

from shadowprice import api
from shadowprice.model.utilities.scalar import ScalarUtility

COLUMNS = [
    {"utility": "log"},
    {"utility": "linear"},
    {"utility": "alpha-fair", "alpha": 0.5},
    {"utility": "alpha-fair", "alpha": 4},
    {"utility": "sigmoid", "inflection": 3},
    {"utility": np.log1p},
]


@pytest.mark.parametrize("columns", COLUMNS)
def test_no_rate_on_a_grid_beats_the_proximal_step_or_the_demand(columns):
    cell = {"power": 1, "subcarrier_bandwidth": 1}
    scenario = api.build("ofdm", cell=cell, users={"gain": [[1]], "weight": 2, **columns})
    utilities, grid = scenario.problem.utilities, np.geomspace(1e-9, 1e3, 20_000)
    one, random = ScalarUtility(utilities, 0), np.random.default_rng(0)
    assert one.weight == pytest.approx(2)
    assert one.marginal(4) == pytest.approx((one.value(4.001) - one.value(3.999)) / 0.002, 1e-5)
    for price, centre, rho in random.uniform([-1, -2, 0.01], [3, 6, 2], (30, 3)):
        rate = one.prox(price, centre, rho)
        best = np.max(utilities.value(grid) - price * grid - rho / 2 * (grid - centre) ** 2)
        assert one.value(rate) - price * rate - rho / 2 * (rate - centre) ** 2 >= best - 1e-9
        if (rate := one.demand(price)) < np.inf:
            assert (
                one.value(rate) - price * rate
                >= np.max(utilities.value(grid) - price * grid) - 1e-9
            )

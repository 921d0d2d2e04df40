import numpy as np
import pytest

from shadowprice.model.backbone.greedy_allocation import FadingCell
from shadowprice.model.backbone.problem import HybridProblem, WiredProblem
from shadowprice.model.network.problem import Links, Sources
from shadowprice.model.utilities.family import Utilities
from shadowprice.oracles.backbone.certificate import certify


@pytest.mark.parametrize("downlink", [False, True])
def test_any_demand_is_made_feasible_and_the_bound_is_the_dual_function_on_a_grid(downlink):
    gain, reward = np.random.default_rng(0).exponential(2, (3, 4)), np.array([3.0, 2, 2.5])
    cell = FadingCell(gain, np.full(1 if downlink else 3, 9.0), downlink)
    wired = WiredProblem(Links(["a"], np.array([4.0])), Sources([[0]], Utilities.of([1], [1])))
    problem = HybridProblem(wired, cell, [[0]] * 3, Utilities.of(reward, 0 * reward))
    power_price = np.array([0.3, 0.2, 0.4])[: len(cell.budget)]
    solution = certify(
        problem, np.full(4, 5.0), np.full((3, 4), 20.0), np.full(1, 0.5), power_price
    )

    level = (np.arange(100_000)[:, None, None] + 0.5) / 2000
    half, cost = (reward[:, None] - 0.5) / 2, power_price[:, None]
    marginal = half / (1 / gain + level) - cost if downlink else half / (1 + level) - cost / gain
    of_cell = marginal.max(axis=1, initial=0).sum(axis=0).mean() / 2000
    of_source = np.log(1 / 0.5) - 1
    assert solution.bound == pytest.approx(
        of_source + 0.5 * 4 + power_price @ cell.budget + of_cell
    )
    allocation = solution.allocation
    assert allocation["source_rate"].sum() + allocation["rate"].sum() <= 4 + 1e-12
    assert cell.spent(allocation["power"]).mean(axis=1) == pytest.approx(cell.budget)

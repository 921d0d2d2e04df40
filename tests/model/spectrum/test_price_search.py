"""Newton's method on the log prices, in markets whose equilibrium is known."""

import numpy as np
import pytest

from shadowprice.model.spectrum.price_search import PriceSearch

SUPPLY, SPENDING = np.array([1.0, 2.0]), np.array([3.0, 8.0])


def answer(search, elasticity=1):
    """Demand of constant elasticity, which meets the supply at prices of 3 and 4."""
    demand = SUPPLY * (SPENDING / SUPPLY / search.price) ** elasticity
    search.update(demand, np.diag(elasticity * demand * search.price), SUPPLY)


@pytest.mark.parametrize("elasticity", [0.5, 1, 3])
def test_one_step_clears_a_market_of_constant_elasticity(elasticity):
    search = PriceSearch(np.array([2.0, 5.0]))
    answer(search, elasticity)
    assert search.price == pytest.approx([3, 4], rel=3e-3)


def test_a_step_that_makes_things_worse_is_taken_again_a_third_as_long():
    search = PriceSearch(start := np.array([2.0, 5.0]))
    answer(search)
    step = np.log(search.price / start)
    search.update(100 * SUPPLY, np.eye(2), SUPPLY)
    assert np.log(search.price / start) == pytest.approx(step / 3)


def test_the_temperature_falls_only_once_the_market_nearly_clears():
    search = PriceSearch(np.array([2.0, 5.0]))
    first = search.temperature
    answer(search)
    assert search.temperature == first
    answer(search)
    assert search.temperature < first
    search.reheat()
    assert search.temperature == first


def test_cooling_predicts_prices_whose_logarithm_is_linear_in_the_temperature():
    search = PriceSearch(SPENDING / SUPPLY)
    while search.temperature > 0.01:
        demand = SPENDING * np.exp(search.temperature) / search.price
        search.update(demand, np.diag(demand * search.price), SUPPLY)
    assert search.price == pytest.approx(SPENDING / SUPPLY * np.exp(search.temperature), rel=1e-3)

import math

import pytest

from shadowprice.agents.bidding.newton import Newton
from shadowprice.agents.core.totals import BestResponse, Totals


def totals(price, demand, elasticity):
    return Totals.of([BestResponse(demand, price, demand * elasticity, 0)])


def test_one_step_clears_a_demand_of_constant_elasticity():
    price = Newton()(totals(3, 8 * 3**-0.4, 0.4), 2)
    assert 8 * price**-0.4 == pytest.approx(2)


def test_one_step_clears_a_demand_that_fills_water():
    price = Newton()(totals(2, 10 / 2 - 3, (10 / 2) / (10 / 2 - 3)), 7)
    assert 10 / price - 3 == pytest.approx(7)


def test_the_price_falls_when_nobody_demands_power():
    assert Newton()(totals(3, 0, 0), 1) < 3


def test_the_trust_region_halves_at_a_turn_and_doubles_after_two_steady_steps():
    rule, wanted = Newton(), [4, -9, -9, -9, -9, 9, -9]
    steps = [math.log(rule(totals(1, math.exp(step), 1), 1)) for step in wanted]
    assert steps == pytest.approx([4, -2, -2, -4, -8, 4, -2])

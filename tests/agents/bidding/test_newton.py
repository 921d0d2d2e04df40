import math

import pytest

from shadowprice.agents.bidding.base_station import BaseStationConfig
from shadowprice.agents.bidding.newton import Newton
from shadowprice.agents.core.agent import Context
from shadowprice.agents.core.totals import BestResponse, Totals
from shadowprice.protocol.bidding import Bid
from shadowprice.protocol.control import Call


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


@pytest.mark.parametrize(
    ("news", "step"), [({}, -0.5), ({"slot": 1}, -5), ({"supply": {"base-station-0": 1}}, -5)]
)
def test_a_new_slot_or_budget_resets_the_trust_region(news, step):
    config = BaseStationConfig(id="base-station-0", power=1, buyers={"user-0": 1}, rule="newton")
    station = config.build(Context("r", "host-0.0"))
    for round, (excess, fields) in enumerate([(0, {}), (1, {}), (-5, news)], start=1):
        envelope, demand = {"version": 1, "run": "r", "round": round}, math.exp(excess)
        station.receive(Call(**envelope, sender="monitor-0", **fields), 0.0)
        station.receive(Bid(**envelope, sender="user-0", price=1, bid=demand, slope=demand), 0.0)
    assert math.log(station.price) == pytest.approx(step)

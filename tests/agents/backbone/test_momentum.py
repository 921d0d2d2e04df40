import math

import pytest

from shadowprice.agents.backbone.momentum import Momentum
from shadowprice.agents.backbone.traffic import Traffic
from shadowprice.agents.core.totals import BestResponse, Totals


def traffic(price, error, age=0, cheapest_path=0):
    """On a link of 5 with an elasticity of 2, where ln(y / c) / e is the error."""
    load = 5 * math.exp(2 * error)
    return Traffic(price, 5, Totals.of([BestResponse(load, price, 2 * load, age)]), cheapest_path)


@pytest.mark.parametrize(("synchronous", "age"), [(True, 0), (False, 1.5)])
def test_the_price_follows_the_recursion(synchronous, age):
    rule, price = Momentum(synchronous=synchronous), 2.0
    step = most = 1.3 if synchronous else 1
    velocity = streak = last = 0
    for error in [0.5, 0.4, 0.3, -0.3, 0.3, -0.1, -0.2, -0.1]:
        streak = streak + 1 if error * last > 0 else 0
        swings = error * last < 0 and abs(error) > 0.9 * abs(last)
        step = 0.8 * step if swings else min(1.1 * step, most)
        velocity = step * error + (streak / (streak + 2)) ** (1 + age) * velocity
        expected, last = price * math.exp(velocity), error
        price = rule(price, traffic(price, error, age))
        assert price == pytest.approx(expected)


def test_an_overloaded_link_leaves_a_tiny_price_at_once():
    rule = Momentum(synchronous=True)
    assert rule(1e-40, traffic(1e-40, 0.25, cheapest_path=8)) == pytest.approx(0.25 * 8)

import math

import pytest

from shadowprice.agents.backbone.momentum import Momentum
from shadowprice.agents.backbone.traffic import Traffic
from shadowprice.agents.core.totals import BestResponse, Totals
from shadowprice.protocol.pricing import Load


def traffic(price, error, age=0, cheapest_path=0, relative_excess=None):
    """On a link of 5 with an elasticity of 2, where ln(y / c) / e is the error."""
    load = 5 * math.exp(2 * error)
    reply = Load(rate=load, bid=0, slope=2 * load, path_price=0, relative_excess=relative_excess)
    totals = Totals.of([BestResponse(load, price, 2 * load, age)])
    return Traffic(price, 5, totals, cheapest_path, [reply])


@pytest.mark.parametrize("age", [0, 1.5])
def test_the_price_follows_the_recursion(age):
    rule, price, step = Momentum(), 2.0, 1
    velocity = streak = last = 0
    for error in [0.5, 0.4, 0.3, -0.3, 0.3, -0.1, -0.2, -0.1]:
        streak = streak + 1 if error * last > 0 else 0
        swings = error * last < 0 and abs(error) > 0.9 * abs(last)
        step = 0.8 * step if swings else min(1.1 * step, 1)
        velocity = step * error + (streak / (streak + 2)) ** (1 + age) * (velocity + error - last)
        expected, last = price * math.exp(velocity), error
        price = rule(price, traffic(price, error, age))
        assert price == pytest.approx(expected)


@pytest.mark.parametrize(("relative_excess", "price"), [(None, 2), (0.7, 2), (0.1, 0.4), (-1, 0)])
def test_an_overloaded_link_leaves_a_tiny_price_at_once_unless_a_priced_link_is_fuller(
    relative_excess, price
):
    overloaded = traffic(1e-40, 0.25, cheapest_path=8, relative_excess=relative_excess)
    assert Momentum()(1e-40, overloaded) == pytest.approx(price)

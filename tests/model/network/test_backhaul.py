import numpy as np
import pytest

from shadowprice.model.network.backhaul import Backhaul

BACKHAUL = Backhaul(price=np.array([2.0]), centre=np.array([3.0]), fair_load=np.array([20.0]))


def test_the_price_rises_with_the_load_and_is_the_links_own_at_the_centre():
    load = np.array([0.0, 3, 7])
    price = BACKHAUL.price_at(load)
    assert price == pytest.approx(2 * np.array([1 / 4, 1, 2]) ** 0.3)
    assert BACKHAUL.load_at(price) == pytest.approx(load)


def test_the_centre_moves_part_of_the_way_to_the_load():
    assert BACKHAUL.after(np.array([3.0])).centre == pytest.approx(3)
    assert BACKHAUL.after(np.array([127.0])).centre == pytest.approx(4 * 32**0.2 - 1)


def test_the_segments_add_up_to_the_integral_of_the_price():
    cost = BACKHAUL.piecewise_linear(np.array([7.0]))
    integral = 2 * 4 / 1.3 * (2**1.3 - 0.25**1.3)
    assert cost.width.sum() == pytest.approx(7)
    assert np.sum(cost.slope * cost.width) == pytest.approx(-integral, rel=5e-3)

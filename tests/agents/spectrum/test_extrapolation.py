"""In async mode, the base station corrects old answers by their slopes."""

import numpy as np
import pytest

from shadowprice.agents.spectrum.base_station import _extrapolate, _Market
from shadowprice.model.spectrum.price_search import PriceSearch
from shadowprice.protocol.spectrum import Usage


@pytest.mark.parametrize("steep", [False, True])
def test_an_old_answer_is_moved_to_the_present_prices_unless_it_is_steep(steep):
    def answer(price):
        amount = np.array([3, 5]) / price**2
        return amount, np.diag(2 * amount * price)

    search, old = PriceSearch(np.array([2.0, 3.0])), np.array([1.0, 4.0])
    amount, slope = answer(old)
    reply = Usage.model_construct(
        price=old.tolist(), temperature=0.25, amount=amount, slope=slope, steep=steep
    )
    present = _extrapolate(_Market(search.price, amount, [reply], age=1), search)
    if steep:
        assert present is None
    else:
        assert np.vstack(present) == pytest.approx(np.vstack(answer(search.price)))

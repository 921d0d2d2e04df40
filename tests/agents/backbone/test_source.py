import pytest

from shadowprice.agents.backbone.source import SourceConfig
from shadowprice.agents.core.agent import Context
from shadowprice.model.utilities.preferences import Preferences
from shadowprice.protocol.pricing import Price


def loads(prices, shares):
    """What a source with U'(x) = 12/x² tells its two links."""
    links, preferences = ["link-0", "link-1"], Preferences([12], [2])
    config = SourceConfig(id="source-0", links=links, paths=[[0, 1]], preferences=preferences)
    source, said = config.build(Context("r", "host-0.0")), []
    for link, price, share in zip(links, prices, shares, strict=True):
        offer = Price(version=1, run="r", sender=link, round=1, price=price, share=share, supply=9)
        said += source.receive(offer, 0.0)
    (demand,) = said
    return [demand.loads[link] for link in links]


def test_the_slope_is_the_derivative_of_the_rate_in_the_logarithm_of_the_paths_price():
    (load, _), (dearer, _) = loads([1, 2], [3, 3]), loads([1 + 3e-7, 2], [3, 3])
    assert (load.rate, load.bid, load.path_price) == pytest.approx((2, 2, 3))
    assert load.slope == pytest.approx((load.rate - dearer.rate) / 1e-7, rel=1e-5)


def test_an_opening_bid_is_at_the_marginal_utility_and_goes_most_to_the_tightest_link():
    tight, wide = loads([None, None], [2, 4])
    assert (tight.rate, tight.bid, wide.bid) == pytest.approx((2, 6 * 16 / 17, 6 / 17))


def test_a_link_that_opens_late_is_bid_what_the_others_leave_of_the_marginal_utility():
    priced, opening = loads([1, None], [9, 2])
    assert (priced.bid, opening.bid) == pytest.approx((2 * 1, 2 * (3 - 1)))

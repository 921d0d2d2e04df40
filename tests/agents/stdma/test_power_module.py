import pytest

from shadowprice.agents.core.agent import Context
from shadowprice.agents.core.exchange import Exchange
from shadowprice.agents.stdma.power_module import PowerModuleConfig
from shadowprice.protocol.stdma import SlotPrices


@pytest.mark.parametrize(("price", "best"), [(0.3, [0, 2]), (3.0, [1])])
def test_a_link_is_offered_slots_when_its_price_is_high_and_not_when_it_is_low(price, best):
    """The middle link of three disturbs both others. Its right price is at most 1."""
    config = PowerModuleConfig(
        id="power-module-0",
        base_station="base-station-0",
        gain=[[1, 2, 0], [2, 1, 2], [0, 2, 1]],
        fading=None,
        sinr=[1] * 3,
        noise=[0.1] * 3,
        max_power=[1] * 3,
        shares_node=[[False] * 3] * 3,
        method="default",
    )
    envelope = {"version": 1, "run": "test", "sender": "base-station-0", "round": 3}
    offer = SlotPrices(**envelope, links=[0, 1, 2], price=[0.6, price, 0.6])
    answer = config.build(Context("test", "host/0")).decide(Exchange({offer.sender: offer}))
    worth = [sum(offer.price[link] for link in proposed.users) for proposed in answer.sets]
    assert answer.sets[worth.index(max(worth))].users == best

"""Agents are tested by handing them messages."""

import math

import pytest

from shadowprice.agents.backbone.link import LinkConfig
from shadowprice.agents.bidding.user import UserConfig
from shadowprice.agents.core.agent import Context, Timer
from shadowprice.model.utilities.preferences import Preferences
from shadowprice.protocol.control import Call
from shadowprice.protocol.identity import Roster
from shadowprice.protocol.pricing import Demand, Load, Price

SYNC, ASYNC = Context("r", "host-0.0"), Context("r", "host-0.0", step_limit=100)


def tell(agent, kind, sender, round, **fields):
    effects = agent.receive(kind(version=1, run="r", sender=sender, round=round, **fields), 0.0)
    return [effect for effect in effects if not isinstance(effect, Timer)]


def call(agent, round, **fields):
    return tell(agent, Call, "monitor-0", round, **fields)


def demand(link, sender, round, rate, price, step=None):
    load = Load(rate=rate, bid=rate * price, slope=rate, path_price=price, step=step)
    return tell(link, Demand, sender, round, loads={"link-0": load})


def link(context=SYNC, sources=2, **fields):
    buyers = {f"source-{n}": 1 for n in range(sources)}
    return LinkConfig(id="link-0", capacity=10, buyers=buyers, **fields).build(context)


@pytest.fixture
def user():
    own = {
        "gain": [20],
        "preferences": Preferences([3], [1]),
        "shannon": False,
        "tells_slope": False,
    }
    return UserConfig(id="user-0", base_station="base-station-0", **own).build(SYNC)


def offer(user, round, price, **fields):
    return tell(user, Price, "base-station-0", round, price=price, share=1, supply=6, **fields)


def test_a_bid_solves_the_papers_equation(user):
    (bid,) = offer(user, 1, 0.8)
    assert 20 * bid.bid / math.exp(3 / bid.bid) == pytest.approx(0.8)


def test_a_copy_draws_no_answer_and_a_repeat_draws_the_same_one(user):
    first = offer(user, 1, 0.8)
    assert offer(user, 1, 0.8) == []
    assert offer(user, 1, 0.8, missing=Roster.of(["user-1"])) == []
    assert offer(user, 1, 0.8, missing=Roster.of(["user-0"])) == first


def test_a_late_price_and_one_from_the_far_future_change_nothing(user):
    offer(user, 1, 0.8)
    offer(user, 2, 0.5)
    assert offer(user, 1, 9.0) == offer(user, 99, 9.0) == []
    assert offer(user, 3, 0.4)[0].price == 0.4


def test_a_seller_counts_an_answer_once_and_asks_again_for_the_missing():
    seller = link()
    call(seller, 1)
    assert demand(seller, "source-0", 1, 4, 1) == demand(seller, "source-0", 1, 4, 1) == []
    repeat, _ = seller.wake("repeat", 1.0)
    assert repeat.missing == Roster.of(["source-1"])
    buffer, terms = demand(seller, "source-1", 1, 3, 1)
    assert buffer.load == 7
    assert call(seller, 1, missing=Roster.of(["link-0", "source-1"])) == [terms, buffer]


def test_a_seller_does_not_wait_for_the_absent():
    seller = link()
    assert call(seller, 1, absent=Roster.of(["source-1"]))[0].share == 10
    assert demand(seller, "source-0", 1, 4, 1)[0].load == 4


def test_in_async_mode_a_price_moves_without_the_slower_half():
    seller = link(ASYNC)
    opening, _ = call(seller, 1)
    (next_price,) = demand(seller, "source-0", 1, rate=5, price=2, step=opening.step)
    assert (next_price.step, next_price.price) == (2, 2)


def test_the_papers_step_is_damped_by_the_age_of_the_answers():
    seller = link(ASYNC, step=0.1)
    call(seller, 1)
    demand(seller, "source-0", 1, rate=10, price=2, step=1)
    demand(seller, "source-1", 1, rate=10, price=2, step=1)
    (price,) = demand(seller, "source-0", 1, rate=10, price=2, step=2)
    assert price.price == pytest.approx(2 + 0.1 * 10 / (1 + 0.5))

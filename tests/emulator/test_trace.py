"""The trace of a run, and the count of its messages."""

from collections import Counter

import numpy as np
import pytest

from shadowprice import api
from shadowprice.emulator.trace import Series
from support.commands import payloads


@pytest.mark.parametrize(
    ("example", "prices", "loads", "rates"),
    [
        ("backbone", 3, 3, 4),
        ("bidding", 1, 1, 6),
        ("ofdm", 9, 1, 8),
        ("bands", 7, 1, 30),
        ("interference-five", 5, 0, 5),
        ("stdma-mesh", 7, 0, 7),
    ],
)
def test_every_protocol_has_a_row_a_round_and_a_column_an_agent(example, prices, loads, rates):
    result = api.run(api.load(example), broker="sim", rounds=4, log_level="none")
    frames = [result.trace(quantity) for quantity in ("price", "load", "rate")]
    assert [frame.shape for frame in frames] == [(4, prices), (4, loads), (4, rates)]
    assert frames[0].index.tolist() == [1, 2, 3, 4]
    assert frames[0].loc[3].notna().all()


def test_the_rates_are_those_asked_for_and_the_price_is_the_one_offered():
    scenario = api.load("bidding", {"cell.initial_price": 0.1})
    result = api.run(scenario, broker="sim", method=lambda market: market.price, rounds=2, cohort=4)
    gain = scenario.problem.users.gain
    assert result.trace("price").to_numpy().tolist() == [[0.1], [0.1]]
    asked = np.exp(result.trace("rate").loc[2]) @ (1 / gain)
    assert asked == pytest.approx(result.trace("load").iloc[1, 0])
    assert asked > 3 * result.allocation["power"].sum()


def test_prices_are_traced_in_every_round_and_rates_in_the_certified_ones():
    result = api.run(api.load("backbone"), broker="sim", rounds=7, certify_every=3)
    assert (len(result.trace("price")), result.trace("rate").index.tolist()) == (7, [3, 6, 7])


def test_an_absent_source_has_no_rate_and_stability_is_judged_after_the_last_event():
    scenario = api.load("backbone", {"events": [{"round": 30, "leave": "source-0"}]})
    result = api.run(scenario, broker="sim", rounds=33)
    assert result.trace("rate").iloc[:, 0].isna().tolist() == [False] * 30 + [True] * 3
    assert result.stability is None


def test_past_a_million_values_rows_are_thinned_but_the_last_is_kept():
    series = Series(100_000)
    for round in range(1, 33):
        series.now[:] = round
        series.end_row(round)
        assert (series.stride == 1) == (round <= 10)
    assert series.table()[:, :2].tolist() == [[k, k] for k in (1, 10, 19, 28, 32)]


def test_a_thinned_trace_says_so(monkeypatch):
    monkeypatch.setattr("shadowprice.emulator.trace.MOST_VALUES", 20)
    result = api.run(api.load("backbone"), broker="sim", rounds=9)
    with pytest.warns(UserWarning, match="thinned"):
        assert result.trace("rate").index.tolist() == [1, 4, 7, 9]


def test_what_has_no_trace_says_why():
    with pytest.raises(api.InputError, match="only a run"):
        api.solve(api.load("bidding")).trace("price")
    with pytest.raises(api.InputError, match="did you mean 'price'"):
        api.run(api.load("bidding"), broker="sim").trace("prices")


def test_the_algorithms_messages_are_counted_apart_from_the_monitors():
    result = api.run(api.load("backbone"), broker="sim")
    kinds, traffic = Counter(message["kind"] for message in payloads(result.folder)), result.traffic
    assert traffic["algorithm_messages"] == kinds["price"] + kinds["demand"] == 7 * result.rounds
    assert traffic["algorithm_messages"] + traffic["monitor_messages"] == result.messages
    assert traffic["algorithm_bytes"] + traffic["monitor_bytes"] == result.bytes


def test_exchanges_within_a_round_are_counted():
    in_turn = api.run(api.load("bidding"), broker="sim", method="paper", rounds=3, certify_every=2)
    assert in_turn.traffic["inner_exchanges"] == 3 * 5
    nested = api.run(api.load("video"), broker="sim", method="paper", rounds=3)
    assert nested.traffic["inner_exchanges"] == len(payloads(nested.folder, "power-question")) > 20

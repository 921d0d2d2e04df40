import csv
import json
from collections import Counter
from pathlib import Path

import pytest

from shadowprice import api
from shadowprice.emulator.fault_injector import FaultConfig, FaultInjector
from shadowprice.scenario.faults import Impairment
from support.commands import payloads


def one_link(*events, sources=4, **faults):
    return {
        "protocol": "backbone",
        "links": {"name": ["pipe"], "capacity": [12]},
        "sources": {"count": sources, "route": ["pipe"]},
        "faults": faults,
        "events": list(events),
    }


def test_joiners_and_leavers_change_the_shares(simulate):
    result = simulate(
        one_link({"time": 1, "join": "source-2..3"}, {"time": 2, "leave": "source-0"})
    )
    assert result.allocation["source_rate"] == pytest.approx([0, 4, 4, 4])
    assert (result.status, result.absent, result.lost) == ("converged", ["source-0"], [])
    joining, leaving = result.recoveries
    assert (joining["event"], joining["who"]) == ("join", ["source-2", "source-3"])
    assert joining["time"] == pytest.approx(1)
    assert joining["overload"] == {"pipe": pytest.approx(1)}
    assert 0 < leaving["seconds"] < 1


def test_a_shrunk_link_goes_on_from_its_price(simulate):
    result = simulate(one_link({"round": 3, "link": "pipe", "capacity": 4}))
    assert result.allocation["source_rate"] == pytest.approx([1] * 4)
    assert result.recoveries[0]["overload"] == {"pipe": pytest.approx(2)}
    before, after = payloads(result.folder, "price")[2:4]
    assert (before["supply"], after["supply"]) == (12, 4)
    assert after["price"] == pytest.approx(before["price"])


def test_a_restarted_link_has_forgotten_its_price_but_not_a_changed_capacity(simulate):
    shrink = {"round": 1, "link": "pipe", "capacity": 8}
    result = simulate(one_link(shrink, {"time": 1, "crash": "pipe", "duration": 1}))
    openings = [price for price in payloads(result.folder, "price") if "price" not in price]
    assert (openings[0]["supply"], openings[-1]["supply"]) == (12, 8)
    assert result.allocation["source_rate"] == pytest.approx([2] * 4)


@pytest.mark.parametrize(("action", "noticed_within"), [("crash", 0.1), ("cut_off", 5.5)])
def test_a_dead_source_is_noticed_by_will_or_timeout_and_its_share_goes_back(
    simulate, action, noticed_within
):
    result = simulate(one_link({"time": 1, action: "source-1"}))
    assert (result.status, result.lost) == ("stopped", ["source-1"])
    assert result.allocation["source_rate"] == pytest.approx([4, 0, 4, 4])
    assert 1 < result.recoveries[1]["time"] < 1 + noticed_within
    assert result.virtual_seconds < 32


def test_a_group_that_was_given_up_for_lost_gets_its_share_back(simulate):
    result = simulate(one_link({"time": 1, "cut_off": "source-0..1", "duration": 60}))
    assert [r["event"] for r in result.recoveries] == ["cut_off", "lost", "reconnect", "back"]
    assert result.status == "converged"
    assert result.allocation["source_rate"] == pytest.approx([3] * 4)


def test_an_event_splits_a_cohort(simulate):
    result = simulate(one_link({"round": 1, "leave": "source-4"}, sources=7), cohort=100)
    assert result.allocation["source_rate"] == pytest.approx([2, 2, 2, 2, 0, 2, 2])


@pytest.mark.parametrize(("who", "named"), [("pipe", "'pipe'"), ("source-0..3", "'source-3'")])
def test_losing_a_link_or_everyone_is_an_error_that_keeps_the_log(simulate, who, named):
    with pytest.raises(api.AgentError, match=f"{named} fell silent"):
        simulate(one_link({"time": 1, "crash": who}), out="run")
    result = json.loads(Path("run/result.json").read_text())
    assert result["status"] == "stopped"
    assert result["virtual_seconds"] < 32
    assert result["allocation"]["source_rate"] == pytest.approx([3] * 4)
    assert payloads("run")[-1]["kind"] == "stop"


def test_total_loss_ends_at_the_roll_call(simulate):
    with pytest.raises(api.AgentError, match="did not answer the roll call"):
        simulate(one_link(loss=1))


def test_an_event_that_starves_the_cell_is_infeasible():
    result = api.run(api.load("bidding", {"events": [{"round": 2, "power": 0.01}]}), broker="sim")
    assert result.status == "infeasible"
    assert "after events[0]" in result.reason


@pytest.mark.slow
def test_async_mode_reaches_a_rough_answer_sooner_past_a_straggler(load):
    slow = {"delay": 9, "agents": [{"who": "source-0", "delay": 99}]}
    scenario = api.load("end-to-end", {"faults": slow})
    sync, eager = (
        api.run(scenario, broker="sim", mode=m, tolerance=1e-3) for m in ("sync", "async")
    )
    assert eager.virtual_seconds < sync.virtual_seconds / 2
    with (eager.folder / "rounds.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert int(last["round"]) < int(last["exchanges"]) == eager.rounds


@pytest.mark.parametrize("burst", [None, 5])
def test_the_weather_does_what_it_is_set_to(burst):
    everyone = Impairment(loss=0.3, burst=burst, duplicate=0.1, delay=5, jitter=20)
    weather = FaultInjector(FaultConfig(everyone, [(["user-9"], Impairment(delay=70))], 0), "here")
    copies = [weather.delays("link-0", "user-0") for _ in range(40_000)]
    delays = [delay for delivery in copies for delay in delivery]
    bursts = "".join(" " if delivery else "x" for delivery in copies).split()
    assert copies.count([]) / len(copies) == pytest.approx(0.3, abs=0.02)
    assert copies.count([]) / len(bursts) == pytest.approx(burst or 1 / 0.7, rel=0.1)
    assert len(delays) / (len(copies) - copies.count([])) == pytest.approx(1.1, abs=0.01)
    assert (min(delays), max(delays)) == pytest.approx((0.005, 0.025), abs=1e-4)
    assert weather.delays("user-9", "link-0") == weather.delays("link-0", "user-9") == [0.07]


def test_a_run_that_stops_before_an_event_says_so(simulate):
    result = simulate(one_link({"round": 50, "leave": "source-0"}), max_rounds=5)
    assert (result.status, result.gap < 1e-4) == ("stopped", True)
    assert "1 event still to come" in result.reason


def test_repeats_that_come_too_soon_die_down(simulate):
    slow = [{"who": "source-0..49", "delay": 60}]
    result = simulate(one_link(sources=51, agents=slow), min_rounds=20)
    terms = Counter(terms["round"] for terms in payloads(result.folder, "terms"))
    assert terms[20] == 51 + 1

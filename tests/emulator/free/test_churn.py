"""Events, deaths and real brokers in free mode."""

import json

import pytest

from shadowprice import api
from support.brokers import Listener
from support.commands import payloads
from support.one_link import edge, gradient, one_link

FREE = {"mode": "free", "period": 10}


def test_a_link_forgets_a_source_that_has_left_and_a_newcomer_just_joins_in(simulate):
    events = [{"time": 1, "leave": "source-1"}, {"round": 200, "join": "source-1"}]
    result = simulate(one_link(events=events), **FREE, duration=2.4, patience=0.3)
    rate, load = result.trace("rate"), result.trace("load")["link"]
    assert rate.loc[99].tolist() == pytest.approx([2.5, 7.5])
    assert rate["source-1"].loc[100:199].isna().all()
    assert (load[129], load[130], rate["source-0"][199]) == pytest.approx((10, 2.5, 10))
    assert result.allocation["source_rate"] == pytest.approx([2.5, 7.5])
    left, joined = result.recoveries
    assert (left["event"], left["time"], joined["event"], joined["time"]) == ("leave", 1, "join", 2)
    assert (left["settling_time"], joined["settling_time"]) == pytest.approx((0.3, 0.01))
    assert joined["settling_round_trips"] == pytest.approx(0.01 / result.dynamics.round_trip)
    assert (left["overshoot"], joined["overshoot"]) == pytest.approx((0, 3), abs=1e-9)
    assert result.dynamics.settling_time == pytest.approx(2.01)
    assert (left["jain_index"], joined["jain_index"]) == pytest.approx((1, 0.8))
    assert (result.status, result.stability, result.lost) == ("converged", "stable", [])


@pytest.mark.parametrize("outage", ["crash", "cut_off"])
@pytest.mark.parametrize("who", ["link", "source-0"])
def test_an_agent_that_comes_back_just_joins_in(simulate, outage, who):
    events = [
        {"time": 0.5, "duration": 0.8, outage: who},
        {"time": 1, "link": "link", "capacity": 20},
    ]
    result = simulate(one_link(events=events), **FREE, duration=2.5)
    assert result.allocation["source_rate"] == pytest.approx([5, 15])
    assert (result.status, result.stability, result.lost) == ("converged", "stable", [])
    sender = {"link": "link-0"}.get(who, who)
    times = [m["time"] for m in payloads(result.folder) if m["sender"] == sender and "time" in m]
    assert not any(0.5 < time < 1.3 for time in times)


def test_a_source_that_crashes_for_good_is_lost_and_the_others_share_its_part(simulate):
    result = simulate(one_link(events=[{"time": 0.5, "crash": "source-0"}]), **FREE, duration=3)
    assert (result.status, result.lost, result.absent) == ("converged", ["source-0"], ["source-0"])
    assert result.allocation["source_rate"] == pytest.approx([0, 10])


def test_a_run_in_which_nothing_arrives_ends_at_its_time_with_no_allocation(simulate):
    result = simulate(one_link(faults={"loss": 1}), **FREE, duration=1)
    assert (result.status, result.stability, result.allocation) == ("settled", None, None)


def test_prices_that_begin_at_their_fixed_point_get_a_note(simulate):
    result = simulate(one_link(0.4), **FREE, duration=1, method=gradient, step=2 * edge(1))
    assert any("began at rest" in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "stable"), [(0.5, True), (2, False)])
def test_on_a_real_broker_half_the_bound_is_stable_and_twice_it_is_not(load, factor, stable):
    settings = {"mode": "free", "period": 50, "duration": 3, "step": factor * edge(1)}
    result = api.run(load(one_link()), method=gradient, **settings)
    assert (result.stability == "stable", result.status == "converged") == (stable, stable)
    assert result.stability is not None
    assert result.seconds > 3


def test_a_process_that_cannot_keep_up_slows_its_clocks_and_misses_no_tick():
    result = api.run(api.load("spectrum"), mode="free", period=2, duration=0.03)
    assert [m["round"] for m in payloads(result.folder, "band-prices")] == list(range(15))


@pytest.mark.slow
def test_agents_on_hosts_outlive_the_runner_and_end_by_themselves(shadowprice, mosquitto, write):
    host = shadowprice.start("host", "--broker", mosquitto.url)
    host.wait_for_line("ready")
    scenario = one_link(initial_price=1)
    flags = ("--mode", "free", "--period", 50, "--duration", 6, "--method", "paper", "--step", 1e-4)
    with Listener(mosquitto.port, "shadowprice/+/link/0/price") as heard:
        runner = shadowprice.start(
            "run", write(scenario), *flags, "--broker", mosquitto.url, "--remote", "all"
        )
        heard.next()
        runner.kill()
        assert "its time is up" in host.wait_for_line("time is up")
        heard.publish("shadowprice/end/link/0/price", "null")
        prices = list(iter(lambda: json.loads(heard.next().payload), None))
    assert 5 < prices[-1]["time"] < 6
    assert prices[-1]["price"] < prices[-5]["price"] < prices[len(prices) // 2]["price"]


@pytest.mark.parametrize(
    ("scenario", "flags", "cause"),
    [
        ("stdma", ["--mode", "free"], "but not stdma"),
        ("ofdm", ["--mode", "free", "--method", "hs"], "the hs method of ofdm needs rounds"),
        ("tracking", ["--mode", "free"], "time: --mode free has no slots"),
        ("backbone", ["--method", "queue-delay"], "needs --mode free"),
        ("backbone", ["--period", 5], "--period applies to --mode free"),
        ("backbone", ["--mode", "free", "--rounds", 5], "give --duration"),
        ("backbone", ["--mode", "free", "--period", 0], "--period"),
        ("backbone", ["--mode", "free", "--duration", 1e6], "limit of 10,000,000 ticks"),
        ("backbone", ["--mode", "free", "--price-bits", 0], "--price-bits"),
        (
            "backbone",
            ["--set", "links.latency=distance"],
            '"distance" needs a topology',
        ),
        ("backbone", ["--set", "links.latency=-1"], "links.latency"),
        ("backbone", ["--set", "sources.period=0.001"], "sources.period"),
        ("backbone", ["--mode", "free", "--cohort", 2, "--set", "links.latency=1"], "--cohort 1"),
    ],
)
def test_what_free_mode_cannot_run_is_refused_with_its_cause(here, scenario, flags, cause):
    refused = here("run", scenario, "--broker", "sim", *flags)
    assert refused.returncode == 2
    assert cause in refused.err


def test_keys_for_free_mode_change_nothing_in_sync_mode_and_say_so(simulate):
    scenario = one_link(faults={"noise": 0.5})
    scenario["links"]["latency"] = 500
    plain, result = simulate(one_link()), simulate(scenario)
    assert (result.virtual_seconds, result.objective) == (plain.virtual_seconds, plain.objective)
    assert result.notes == [
        f"{key} has no effect without --mode free" for key in ("latency", "noise")
    ]
    with pytest.raises(api.InputError, match="only a run in free mode has queues"):
        result.trace("queue")

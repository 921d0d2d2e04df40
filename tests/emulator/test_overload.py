"""Heavy loss and slow brokers cost time, and nothing else."""

import pytest

from shadowprice import api
from shadowprice.emulator.loading import generate, load
from support.relay import Relay


def on_sim(example, faults, events=(), **settings):
    scenario = load(example, {"faults": faults, "events": list(events)})
    return api.run(scenario, broker="sim", log_level="none", **settings)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("example", "loss"),
    [
        ("backbone", 0.7),
        ("ofdm", 0.7),
        ("stdma", 0.7),
        ("bidding", 0.9),
        pytest.param("backbone", 0.9, marks=pytest.mark.slow),
    ],
)
def test_heavy_loss_changes_no_iterate_and_loses_nobody(example, loss):
    lossy, clean = on_sim(example, {"loss": loss}), on_sim(example, {})
    assert (lossy.status, lossy.rounds, lossy.recoveries) == ("converged", clean.rounds, [])
    assert lossy.objective == pytest.approx(clean.objective, rel=1e-9)


@pytest.mark.parametrize("loss", [0, 0.3, 0.5])
def test_a_silent_death_is_noticed_after_one_timeout(loss):
    result = on_sim("bidding", {"loss": loss}, [{"round": 1, "cut_off": "attic"}], patience=5)
    cut, lost = result.recoveries
    assert (lost["event"], lost["who"]) == ("lost", ["attic"])
    assert 4.9 <= lost["time"] - cut["time"] <= 5.2


def test_a_straggler_soon_draws_no_more_repeated_prices():
    faults = {"agents": [{"who": "user-0", "delay": 300}]}
    few, many = (on_sim("bidding", faults, rounds=rounds) for rounds in (5, 25))
    assert many.traffic["algorithm_messages"] - few.traffic["algorithm_messages"] == 20 * (1 + 6)


@pytest.mark.sampled
@pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])
@pytest.mark.parametrize("placement", [{}, {"connections": 3}, {"hosts": 1}], ids=str)
def test_a_slow_broker_draws_few_more_messages(mosquitto, client, placement):
    with Relay(mosquitto.port, 100) as relay:
        slow = api.run(api.load("backbone"), broker=relay.url, client=client, **placement)
    assert (slow.status, slow.recoveries) == ("converged", [])
    assert (
        slow.traffic["algorithm_messages"]
        <= 1.5 * on_sim("backbone", {}).traffic["algorithm_messages"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("hosts", [0, 1])
def test_agents_whose_turn_comes_after_the_timeout_are_not_lost(hosts, monkeypatch, tmp_path):
    (tmp_path / "dawdle.py").write_text(
        "import time\nfrom shadowprice import api\n"
        "def rate(flow):\n    time.sleep(0.1)\n    return flow.utility.demand(flow.path_price)\n"
        "slow = api.Algorithm(rate=rate)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    scenario = generate("backbone", 50, {})
    result = api.run(scenario, method="dawdle:slow", rounds=2, patience=2, hosts=hosts)
    assert (result.rounds, result.recoveries) == (2, [])

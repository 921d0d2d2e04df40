"""What every protocol must do with each family of scenarios, on sim and on real brokers."""

import itertools
from pathlib import Path

import pytest

from shadowprice import api
from shadowprice.emulator.protocols import PROTOCOLS
from support import judge, scenarios
from support.commands import payloads, read_slots, slow

REAL = list(map("+".join, itertools.product(["embedded", "mosquitto"], ["aiomqtt", "gmqtt"])))
WEATHER = {"loss": 0.2, "duplicate": 0.1, "delay": 1, "jitter": 3}


@pytest.fixture(params=scenarios.FAMILIES)
def family(request):
    return request.param


@pytest.fixture(params=["sim", "real"])
def transport(request, family):
    """Families take turns at the real brokers and clients, in another order in each test."""
    turn = list(scenarios.FAMILIES).index(family) + len(request.node.originalname)
    broker, _, client = (REAL[turn % 4] if request.param == "real" else "sim").partition("+")
    if broker == "mosquitto":
        broker = request.getfixturevalue("mosquitto").url
    return {"broker": broker, "client": client or None}


@pytest.fixture
def scenario(family):
    return scenarios.draw(family, 2, "log")


def converges(load, scenario, **settings):
    result = api.run(load(scenario), oracle=True, **settings)
    assert result.status == "converged" or not load(scenario).problem.convex, result.reason
    assert result.status != "stopped", result.reason
    judge.check_against_oracle(scenario, result)
    return result


def test_every_protocol_has_a_family():
    assert {protocol for protocol, _ in scenarios.FAMILIES.values()} == set(PROTOCOLS)


def test_a_clean_network(load, family, transport):
    result = converges(load, scenarios.draw(family, 2, "mixed"), **transport)
    assert result.dropped == {}
    assert len(payloads(result.folder)) == result.messages


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_loss_copies_and_reordering(load, scenario, transport, mode):
    converges(load, scenario | {"faults": WEATHER}, mode=mode, **transport)


@pytest.mark.sampled
def test_churn_and_the_crash_of_every_seller(load, scenario, transport):
    (_, *consumers), sellers = scenarios.members(scenario)
    events = [
        {"round": 1, "leave": consumers[0]},
        {"round": 2, "crash": sellers, "duration": 0.02},
        {"round": 3, **scenarios.supply_change(scenario, sellers[0], 0.8)},
        {"round": 4, "join": consumers[0]},
    ]
    result = converges(load, scenario | {"events": events}, **transport)
    assert result.absent == result.lost == []
    assert all(recovery["seconds"] is not None for recovery in result.recoveries)


@pytest.mark.sampled
@pytest.mark.parametrize(
    "placement",
    [
        {"broker": "sim", "cohort": 3, "connections": "each"},
        slow({"hosts": 2, "cohort": 2, "connections": 2, "client": "aiomqtt"}),
    ],
    ids=str,
)
def test_placement_never_changes_the_answer(load, scenario, placement):
    plain, placed = converges(load, scenario, broker="sim"), converges(load, scenario, **placement)
    if "reward" in scenario.get("users", {}):  # A linear program magnifies rounding.
        return
    assert placed.rounds == plain.rounds
    assert placed.allocation.pop("schedule", None) == plain.allocation.pop("schedule", None)
    for key, values in plain.allocation.items():
        assert placed.allocation[key] == pytest.approx(values, rel=1e-6, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("family", scenarios.FOR_THE_PAPERS_METHODS)
@pytest.mark.parametrize("mode", ["sync", slow("async")])
def test_every_other_method_finishes_under_faults(simulate, scenario, mode):
    for method in PROTOCOLS[scenario["protocol"]].methods[1:]:
        settings = {"method": method, "mode": mode, "tolerance": 1e-2, "oracle": True}
        result = simulate(scenario | {"faults": WEATHER}, **settings)
        assert result.status != "stopped", (method, result.reason)
        judge.check_bounds(scenario, result)


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_prices_follow_moving_gains(simulate, scenario, mode):
    if "users" not in scenario:
        with pytest.raises(api.InputError, match="wired sources have no gains"):
            simulate(scenario | {"time": {"slots": 2}})
        return
    traces = [[1, 1.5 + row / 10, 1.2] for row in range(len(scenario["users"]["gain"]))]
    moving = scenario | {"time": {"trace": traces}, "faults": WEATHER}
    result = simulate(moving, mode=mode, oracle=True)
    assert (result.status != "stopped", result.time["slots"]) == (True, 3)
    for slot in read_slots(result.folder):
        judge.check(scenarios.in_slot(moving, slot["slot"]), vars(result) | slot)
    judge.check_against_oracle(scenarios.in_slot(moving, 2), result)


@pytest.mark.sampled
def test_uncertified_rounds_survive_faults(load, scenario):
    result = converges(load, scenario | {"faults": WEATHER}, broker="sim", certify_every=3)
    assert {terms["round"] % 3 for terms in payloads(result.folder, "terms")} == {0}


@pytest.mark.slow
@pytest.mark.parametrize("mode", [slow("sync"), "async"])
def test_a_seed_fixes_the_log(shadowprice, write, simulate, scenario, mode):
    """One of the runs is another process, whose sets and dictionaries hash differently."""
    outage = {"time": 0.02, "cut_off": scenarios.members(scenario)[0], "duration": 0.1}
    scenario |= {"faults": WEATHER, "events": [outage]}
    flags = ("--broker", "sim", "--mode", mode, "--max-rounds", 6, "--seed", 7, "--out", "again")
    elsewhere = shadowprice.start("run", write(scenario), *flags)
    here = [simulate(scenario | {"seed": seed}, mode=mode, max_rounds=6).folder for seed in (7, 8)]
    assert elsewhere.finish().returncode in (0, 3)
    first, other, again = (Path(name, "messages.jsonl").read_bytes() for name in (*here, "again"))
    assert first == again != other.replace(b"sim-8", b"sim-7")


def test_the_first_round_ends_with_a_feasible_allocation_and_a_true_bound(simulate, family):
    scenario = scenarios.draw(family, 2, "mixed")
    rounds = 2 if family == "stdma" else 1  # Its first round only gathers the demands.
    result = simulate(scenario, max_rounds=rounds, tolerance=1e-15, oracle=True)
    assert result.rounds == rounds
    judge.check_against_oracle(scenario, result, tolerance=result.gap * 10)


@pytest.mark.slow
@pytest.mark.parametrize("family", scenarios.CONVEX)
def test_a_tolerance_below_rounding_error_ends_soon_as_stopped(simulate, scenario):
    result = simulate(scenario, tolerance=1e-16)
    assert result.status == "stopped"
    assert 1e-16 < result.gap < 1e-7
    assert result.rounds < 300


def test_a_lost_consumer_is_named_and_the_rest_reach_their_optimum(simulate, scenario):
    lost = scenarios.members(scenario)[0][-1]
    scenario["events"] = [{"time": 0.001, "cut_off": lost}]
    result = simulate(scenario, oracle=True)
    assert (result.status, result.lost) == ("stopped", [lost])
    judge.check_against_oracle(scenario, result)


def test_everyone_may_leave(simulate, scenario):
    scenario["events"] = [{"round": 1, "leave": scenarios.members(scenario)[0]}]
    result = simulate(scenario)
    assert (result.status, result.objective, result.bound) == ("converged", 0, 0)
    assert result.rounds < 5

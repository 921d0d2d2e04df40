"""A peer on the broker sends rubbish in the middle of a run."""

import json
import random
from collections import Counter

import pytest

from shadowprice import api
from shadowprice.broker.sim import SimTransport
from shadowprice.emulator.loop import on_event_loop
from shadowprice.emulator.runner import Run
from shadowprice.emulator.settings import RunSettings
from shadowprice.protocol.codec import BadMessage, decode
from support import judge, scenarios
from support.brokers import Listener
from support.commands import read_log

ODD_VALUES = [None, -1, "1", [], {}, True, float("nan"), float("inf"), -1e308, 2**70, "user-99"]
EXTREMES = [0, 1e-300, 1e300]


def leaves(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from leaves(value[key])


def mutate(payload, chance):
    if chance.random() < 0.3:
        cut = chance.randrange(len(payload))
        return payload[:cut] + chance.randbytes(chance.randrange(3)) + payload[cut + 1 :]
    message = json.loads(payload)
    container, key = chance.choice(list(leaves(message)))
    container[key] = chance.choice(ODD_VALUES)
    return json.dumps(message).encode()


@pytest.mark.sampled
@pytest.mark.parametrize("family", scenarios.FAMILIES)
def test_mutated_messages_are_dropped_and_counted_and_change_nothing(simulate, meddle, family):
    scenario, chance = scenarios.draw(family, 2, "mixed"), random.Random(family)
    clean, sent = simulate(scenario, min_rounds=20), Counter()

    def forge(topic, payload):
        forged = mutate(payload, chance)
        try:
            decode("sim-2", topic, forged)
        except BadMessage as reason:
            sent[str(reason)] += 1
            return forged
        return None

    meddle(forge)
    result = simulate(scenario, min_rounds=20)
    assert result.dropped == sent
    assert sent.total() > 200
    assert (result.objective, result.bound) == (clean.objective, clean.bound)
    logged = Counter(entry.get("dropped") for entry in read_log(result.folder))
    assert all(logged[reason] == min(count, 1000) for reason, count in sent.items())


def test_a_flood_of_rubbish_is_counted_but_fills_neither_the_log_nor_the_terminal(
    monkeypatch, write
):
    route, said = SimTransport.route, []

    def with_flood(network, topic, payload):
        for n in range(100, 5100) if topic.endswith("/stop") else ():
            bid = {"version": 1, "run": "sim-2", "sender": f"user-{n}", "round": 1, "kind": "bid"}
            valid = json.dumps(bid | {"price": 1, "bid": 1}).encode()
            for rubbish in (b"\x1b[2J" * 1000, valid):
                route(network, f"shadowprice/sim-2/user/{n}/bid", rubbish)
        route(network, topic, payload)

    monkeypatch.setattr(SimTransport, "route", with_flood)
    scenario = api.load(write(scenarios.draw("bidding", 2)))
    result = on_event_loop(Run(scenario, RunSettings.of(broker="sim"), say=said.append).execute())
    assert (result.status, result.log["left_out"]["refused"]) == ("converged", 8000)
    assert result.dropped == {"malformed": 5000, "unknown-sender": 5000}
    assert sum("dropped" in entry for entry in read_log(result.folder)) == 2000
    assert len(said) == 31
    assert all(line.isprintable() and len(line) < 300 for line in said)


@pytest.mark.sampled
@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("family", scenarios.FAMILIES)
def test_well_formed_lies_crash_no_agent(simulate, meddle, family, mode):
    chance = random.Random(family)

    def forge(topic, payload):
        message = json.loads(payload)
        numbers = [(at, key) for at, key in leaves(message) if isinstance(at[key], float)]
        if message["kind"] in ("terms", "call") or not numbers or chance.random() < 0.7:
            return None
        container, key = chance.choice(numbers)
        container[key] = chance.choice(EXTREMES)
        return json.dumps(message).encode()

    meddle(forge)
    for seed in range(2):
        scenario = scenarios.draw(family, seed)
        assert simulate(scenario, mode=mode, min_rounds=8, max_rounds=8).rounds == 8


def test_terms_of_the_wrong_shape_are_refused(simulate, meddle):
    def forge(topic, payload):
        message = json.loads(payload)
        if topic.endswith("user/0/terms") and message["round"] == 1:
            return json.dumps(message | {"utility": 1e9, "allocation": {"rate": []}}).encode()
        return None

    meddle(forge)
    scenario = scenarios.draw("bidding", 2)
    result = simulate(scenario, oracle=True)
    assert result.dropped == {"malformed": 1}
    judge.check_against_oracle(scenario, result)


@pytest.mark.slow
@pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])
def test_rubbish_on_a_real_broker(shadowprice, mosquitto, client):
    with Listener(mosquitto.port) as peer:
        flags = ("--broker", mosquitto.url, "--client", client, "--json")
        run = shadowprice.start("run", "bidding", *flags, "--set", "events=[{time=4, power=6}]")
        name = peer.wait_for_round(1)["run"]
        bid = {"version": 1, "run": name, "sender": "user-0", "round": 2, "kind": "bid", "price": 1}
        rubbish = {
            "malformed": "{",
            "oversized": " " * 1_000_001,
            "non-finite": json.dumps(bid | {"bid": float("nan")}),
            "negative": json.dumps(bid | {"bid": -5}),
            "wrong-version": json.dumps(bid | {"bid": 1e9, "version": 9}),
            "wrong-run": json.dumps(bid | {"bid": 1e9, "run": "other"}),
        }
        for payload in rubbish.values():
            peer.publish(f"shadowprice/{name}/user/0/bid", payload)
        result = run.result()
    assert result["dropped"] == dict.fromkeys(rubbish, 1)
    assert result["objective"] == pytest.approx(api.solve(api.load("bidding")).objective)

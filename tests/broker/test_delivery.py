"""Brokers that drop messages, or hang up on them, and do not say why."""

import re

import pytest

from shadowprice import api
from shadowprice.broker import delivery
from shadowprice.broker.address import Address
from shadowprice.broker.backlog import Backlog
from shadowprice.broker.connector import Connector
from shadowprice.broker.delivery import DeliveryCheck, Echo
from shadowprice.emulator.loading import generate
from shadowprice.emulator.loop import on_event_loop
from shadowprice.emulator.placement import deployment, dispatcher
from shadowprice.emulator.runner import Run
from shadowprice.emulator.settings import RunSettings
from support.brokers import OPEN, Listener
from support.commands import slow
from support.relay import StrictRelay

CLIENTS = pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])
LIMITED = f"{OPEN}\nmax_packet_size 131072"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(delivery, "_TICK", 0.05)
    monkeypatch.setattr(delivery, "_WAIT_FOR_A_PROBE", 0.01)


@pytest.fixture
def with_acl(start_mosquitto):
    return lambda acl: start_mosquitto(f"{OPEN}\nacl_file {{folder}}/acl", {"acl": f"{acl}\n"}).url


def failure(scenario, **settings):
    with pytest.raises((api.BrokerError, api.AgentError)) as error:
        api.run(scenario, **settings)
    return str(error.value)


@pytest.mark.slow
def test_5000_users_on_a_host_fit_128_kb_without_a_flag(start_mosquitto):
    url = start_mosquitto(LIMITED).url
    result = api.run(generate("bidding", 5000, {}), broker=url, cohort=100, hosts=1)
    assert (result.status, result.lost, result.recoveries) == ("converged", [], [])


@pytest.mark.slow
def test_automatic_cohorts_fit_128_kb_on_any_broker_but_ours(start_mosquitto):
    scenario, quick = generate("spectrum", 200_000, {}), {"rounds": 1, "log_level": "none"}
    result = api.run(scenario, broker=start_mosquitto(LIMITED).url, **quick)
    assert (result.rounds, "here of up to 838;" in result.notes[0]) == (1, True)


@pytest.mark.parametrize(
    ("setting", "flags"),
    [
        ("max_packet_size", {"client": "gmqtt"}),
        ("max_packet_size", {"client": "aiomqtt", "topic_prefix": "lab"}),
        ("message_size_limit", {"client": "gmqtt", "topic_prefix": "lab"}),
        ("message_size_limit", {"client": "aiomqtt", "connections": 2}),
        slow("max_packet_size", {"hosts": 1}),
    ],
)
def test_a_limit_is_measured_and_its_flag_cures_it(start_mosquitto, setting, flags):
    scenario = generate("bidding", 1000, {})
    flags = flags | {"broker": start_mosquitto(f"{OPEN}\n{setting} 20000").url, "cohort": 500}
    cause = failure(scenario, **flags)
    assert f"a packet limit of 20,000 bytes ({setting})" in cause
    assert "--max-packet-size 20000" in cause
    assert api.run(scenario, max_packet_size=20000, **flags).status == "converged"


@pytest.mark.parametrize("protocol", ["backbone", "spectrum", "ofdm"])
def test_cohorts_are_cut_to_a_stated_limit(protocol):
    users, limit = (60, 16_000) if protocol == "ofdm" else (1000, 8000)
    scenario = generate(protocol, users, {})
    assert api.run(scenario, cohort=users, max_packet_size=limit, rounds=3).rounds == 3


def test_a_message_past_the_stated_limit_is_an_error():
    scenario = api.load("ofdm", {"users.gain.columns": 400})
    cause = failure(scenario, max_packet_size=1024)
    assert re.search(r"has [\d,]+ bytes and cannot be split, but --max-packet-size is 1,024", cause)


@pytest.mark.parametrize(
    ("acl", "topic", "flags"),
    [
        ("topic read #", "monitor/0/call", {}),
        ("topic write #", "monitor/0/call", {"client": "aiomqtt"}),
        ("topic #\ntopic deny +/+/user/+/bid", "/bid", {"connections": "each"}),
        ("topic #\ntopic deny +/+/+/+/price", "base-station/0/price", {"mode": "free"}),
        slow("topic #\ntopic deny +/+/user/+/bid", "/bid", {"hosts": 1, "mode": "async"}),
        slow("topic #\ntopic deny +/+/user-host/#", "/offer", {"hosts": 1}),
    ],
)
def test_an_acl_is_named_with_the_topics_that_are_needed(with_acl, acl, topic, flags):
    cause = failure(api.load("bidding"), broker=with_acl(acl), **flags)
    assert f"{topic}. Its ACL is the likely cause" in cause
    assert "publish and subscribe to shadowprice/#" in cause


def test_a_topic_prefix_gets_within_an_acl(with_acl):
    scenario, url = api.load("bidding"), with_acl("topic lab/#")
    assert "subscribe to other/shadowprice/#" in failure(scenario, broker=url, topic_prefix="other")
    assert api.run(scenario, broker=url, topic_prefix="lab/").status == "converged"


@CLIENTS
def test_a_broker_that_hangs_up_on_a_topic_has_an_acl_too(mosquitto, client):
    with StrictRelay(mosquitto.port, denied=b"/grant") as relay:
        cause = failure(api.load("bidding"), broker=relay.url, client=client)
    assert "/grant. Its ACL is the likely cause" in cause


def test_a_healthy_run_publishes_nothing_but_its_own_messages(mosquitto):
    scenario = api.load("bidding", {"faults.delay": 20})
    with Listener(mosquitto.port) as listener:
        result, heard = api.run(scenario, broker=mosquitto.url), 1
        while not listener.next().topic.endswith("/stop"):
            heard += 1
    assert (result.status, result.messages) == ("converged", heard)


def test_a_run_that_gets_no_answer_from_other_logins_names_their_topics(mosquitto, monkeypatch):
    monkeypatch.setattr(dispatcher, "_WAIT_IN_SILENCE", 0.1)
    monkeypatch.setattr(deployment, "_SHORTEST_WAIT_FOR_HOSTS", 0.5)
    settings = RunSettings.of(broker=mosquitto.url, remote="user", wait=0, patience=0.05)
    said = []
    with pytest.raises(api.AgentError, match=r"too few hosts .* ACL may be the cause"):
        on_event_loop(Run(api.load("bidding"), settings, say=said.append).execute())
    assert "too few hosts offered to carry user" in said[0]
    assert "publish to shadowprice/+/user/#, shadowprice/+/user-host/#, and" in said[1]


def test_an_acl_that_denies_one_agent_is_suspected_once(with_acl):
    url, said = with_acl("topic #\ntopic deny +/+/user/3/presence"), []
    settings = RunSettings.of(broker=url, patience=0.1)
    with pytest.raises(api.AgentError, match=r"roll call .* ACL may be the cause"):
        on_event_loop(Run(api.load("bidding"), settings, say=said.append).execute())
    assert ["this login needs shadowprice/#" in line for line in said] == [False, True]


@pytest.mark.parametrize("echo", Echo)
async def test_only_the_runner_blames_a_broker_that_passes_nothing_on(with_acl, echo):
    """For its own hosts that may be an outage, and for others a login that only writes."""
    connector = Connector(Address.parse(with_acl("topic write #")), "gmqtt", 30)
    check = DeliveryCheck(connector, Backlog(list), echo, pytest.fail, repeats=True)
    cause = await check._cause("shadowprice/7f3a/user/0/bid", 200)
    assert (cause is not None) == (echo is Echo.SUBSCRIBED)

import asyncio
import socket
import subprocess

import psutil
import pytest

from shadowprice import api
from shadowprice.broker.address import Address
from shadowprice.broker.aiomqtt_client import _Client
from shadowprice.broker.embedded import embedded_broker
from shadowprice.broker.mqtt import MqttTransport
from shadowprice.broker.sim import SimTransport
from support.commands import PATIENCE

CLIENTS = pytest.mark.parametrize("client", ["aiomqtt", "gmqtt"])
TOPICS = ["a", "a/b", "a/b/c", "a/x/c", "b/b", "b"]


async def matches(transport, pattern):
    heard, done = [], asyncio.Event()

    def receive(topic, payload):
        done.set() if topic == "end" else heard.append(topic)

    connection = await transport.connect([pattern, "end"], receive, None)
    for topic in [*TOPICS, "end"]:
        connection.publish(topic, b"x")
    await asyncio.wait_for(transport.run_until(done), PATIENCE)
    await connection.close()
    return heard


@CLIENTS
async def test_the_simulator_routes_as_mosquitto_does(mosquitto, client):
    real = MqttTransport(Address.parse(mosquitto.url), client, keepalive=30, wait=0)
    for pattern in ["a/b", "a/+", "a/#", "a/+/c", "+/b", "a/b/#", "b/+/#"]:
        assert await matches(SimTransport(), pattern) == await matches(real, pattern) != []


async def test_virtual_time_passes_without_waiting():
    network, done = SimTransport(), asyncio.Event()
    network.call_later(1e9, done.set, False)
    await network.run_until(done)
    assert network.now() == 1e9


async def test_the_embedded_broker_listens_on_loopback_only_and_is_taken_down():
    before = set(psutil.Process().children(recursive=True))
    async with embedded_broker(pytest.fail):
        started = set(psutil.Process().children(recursive=True)) - before
        sockets = [line for process in started for line in process.net_connections()]
    assert {line.laddr.ip for line in sockets if line.status == "LISTEN"} == {"127.0.0.1"}
    assert not any(process.is_running() for process in started)


def endless_run(shadowprice, *flags):
    """A run that is under way, and its descendants."""
    run = shadowprice.start("run", "bidding", "--set", "events=[{time=500, power=5}]", *flags)
    parent = psutil.Process(run.pid)
    while not any(line.status == "ESTABLISHED" for line in parent.net_connections()):
        with pytest.raises(subprocess.TimeoutExpired):
            run.wait(0.05)
    return run, parent.children(recursive=True)


@pytest.mark.slow
def test_neither_broker_nor_hosts_outlive_a_killed_runner(shadowprice):
    run, descendants = endless_run(shadowprice, "--hosts", 1)
    assert len(descendants) == 3
    run.kill()

    def alive():
        return [p for p in descendants if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]

    for _ in range(PATIENCE):
        if not alive():
            break
        psutil.wait_procs(alive(), timeout=1)
    assert not alive()


@pytest.mark.slow
def test_the_death_of_the_embedded_broker_is_an_error(shadowprice):
    run, descendants = endless_run(shadowprice)
    next(process for process in descendants if "nats" in process.name()).kill()
    assert run.finish().returncode == 1
    assert "the embedded broker died" in run.err


@pytest.mark.slow
@CLIENTS
def test_credentials_come_from_the_url_or_the_environment(start_mosquitto, monkeypatch, client):
    broker, scenario = start_mosquitto("", passwords={"me": "p@ss/word"}), api.load("bidding")
    address = f"127.0.0.1:{broker.port}"
    result = api.run(scenario, broker=f"mqtt://me:p%40ss%2Fword@{address}", client=client)
    assert result.status == "converged"
    assert not any("ss%2Fword" in file.read_text() for file in result.folder.iterdir())
    for login in ("", "me:wrong-secret@"):
        with pytest.raises(api.BrokerError, match="refused the user name or password") as refusal:
            api.run(scenario, broker=f"mqtt://{login}{address}", client=client, wait=PATIENCE)
        assert "wrong-secret" not in str(refusal.value)
    monkeypatch.setenv("SHADOWPRICE_USERNAME", "me")
    monkeypatch.setenv("SHADOWPRICE_PASSWORD", "p@ss/word")
    assert api.run(scenario, broker=broker.url, client=client, hosts=1).status == "converged"


def test_aiomqtt_does_not_watch_a_socket_that_closed_in_the_meantime():
    async def errors_of_the_loop():
        errors, (near, far) = [], socket.socketpair()
        asyncio.get_running_loop().set_exception_handler(lambda _, error: errors.append(error))
        _Client("127.0.0.1")._on_socket_register_write(None, None, near)
        near.close()
        far.close()
        await asyncio.sleep(0)
        return errors

    assert asyncio.run(errors_of_the_loop()) == []

import asyncio

import pytest

from shadowprice.broker.address import Address
from shadowprice.broker.mqtt import MqttTransport
from support.commands import PATIENCE
from support.relay import Relay


@pytest.fixture(params=["aiomqtt", "gmqtt"])
async def slow_line(request, mosquitto):
    """A transport, a connection that hears itself, and what it has heard."""
    with Relay(mosquitto.port, 500) as relay:
        transport = MqttTransport(Address.parse(relay.url), request.param, keepalive=30, wait=0)
        heard = []
        connection = await transport.connect(["#"], lambda _, got: heard.append(got), None)
        yield transport, connection, heard
        await connection.close()


async def patient_timer(transport):
    fired = asyncio.Event()
    transport.call_later(0, fired.set, True)
    await asyncio.wait_for(fired.wait(), PATIENCE)


async def test_a_patient_timer_waits_for_the_queue_which_holds_no_message_twice(slow_line):
    transport, connection, heard = slow_line
    payloads = [b"%d" % number for number in range(30)]
    for times in (1, 2):
        for payload in payloads * 3:
            connection.publish("topic", payload)
        await patient_timer(transport)
        assert heard == payloads * times


async def test_a_patient_timer_waits_for_a_computation(slow_line):
    transport, _, heard = slow_line
    transport.offload(lambda: sum(range(3_000_000)), lambda: heard.append("done"))
    await patient_timer(transport)
    assert heard == ["done"]


async def test_a_patient_timer_fires_when_the_broker_is_gone(slow_line, mosquitto):
    transport, connection, _ = slow_line
    mosquitto.kill()
    connection.publish("topic", b"lost")
    await patient_timer(transport)
    assert connection.trouble

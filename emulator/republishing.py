"""Publishing a recorded run again."""

import asyncio
import secrets
from collections.abc import Iterable

from ..broker.mqtt import MqttTransport
from ..broker.transport import BrokerError
from ..common.errors import InputError
from ..protocol.codec import encode
from ..protocol.messages import Message
from ..protocol.topics import whole_run
from .settings import BrokerSettings

_KEEPALIVE = 30.0
_MOST_UNDER_WAY = 200
_ECHO_TIMEOUT = 10.0


def transport_to(settings: BrokerSettings) -> MqttTransport:
    if not settings.has_address:
        raise InputError("--broker: expected a broker's address, such as mqtt://127.0.0.1")
    return MqttTransport(
        settings.address, settings.client, keepalive=_KEEPALIVE, wait=settings.wait
    )


async def republish(
    messages: Iterable[tuple[float, Message]], settings: BrokerSettings
) -> tuple[str, int]:
    """Publish each at its time, under a new run's id and without inviting any host.

    It listens to itself, so that it never runs far ahead of the broker.
    """
    run, transport = f"replay-{secrets.token_hex(4)}", transport_to(settings)
    echoes: asyncio.Queue[None] = asyncio.Queue()
    connection = await transport.connect([whole_run(run)], lambda *_: echoes.put_nowait(None), None)
    began, sent, echoed = transport.now(), 0, 0

    async def catch_up(under_way: int) -> None:
        nonlocal echoed
        while sent - echoed > under_way:
            await asyncio.wait_for(echoes.get(), _ECHO_TIMEOUT)
            echoed += 1

    try:
        for time, message in messages:
            if message.kind not in ("invite", "offer"):
                await asyncio.sleep(began + time - transport.now())
                connection.publish_even_a_copy(*encode(message.model_copy(update={"run": run})))
                sent += 1
                await catch_up(_MOST_UNDER_WAY)
        await catch_up(0)
    except TimeoutError:
        lost = f"passed on only {echoed:,} of {sent:,} messages; does its ACL allow every role?"
        raise BrokerError(f"the broker {settings.broker_name} {lost}") from None
    finally:
        await connection.close()
    return run, sent

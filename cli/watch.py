"""`shadowprice watch`."""

import asyncio
from typing import Annotated

import typer

from ..emulator.loop import on_event_loop
from ..emulator.republishing import transport_to
from ..emulator.settings import BrokerSettings
from ..protocol.topics import whole_run
from ..report.pages.live import Live
from ..report.pages.server import serve
from .live import on_signals
from .options import Wait
from .run_flags import RunFlags, with_broker_flags


@with_broker_flags
def watch(
    flags: RunFlags,
    broker: Annotated[
        str, typer.Option(metavar="URL", help="The broker to listen to.")
    ] = "mqtt://127.0.0.1",
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free one.")
    ] = 8787,
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Where the page is served.")
    ] = "127.0.0.1",
    wait: Wait = 2,
) -> None:
    """Show the runs on a broker on a live page, until interrupted. It only listens."""
    settings, live = BrokerSettings.of(broker=broker, wait=wait, **flags.settings()), Live({})

    async def listen(url: str) -> None:
        interrupted = asyncio.Event()
        connection = await transport_to(settings).connect([whole_run("+")], live.hear, None)
        try:
            with on_signals(interrupted.set):
                print(f"watching {settings.broker_name} at {url}", flush=True)
                await interrupted.wait()
        finally:
            await connection.close()

    with serve(live, bind, port) as url:
        on_event_loop(listen(url))

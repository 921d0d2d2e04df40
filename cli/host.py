"""`shadowprice host`."""

import asyncio
import os
import sys
import threading
from contextlib import suppress
from typing import Annotated

import typer

from ..broker.address import URL_FORMS
from ..common.errors import InputError, unknown
from ..common.text import printable
from ..emulator.loading import load
from ..emulator.loop import on_event_loop
from ..emulator.placement.worker import Worker
from ..emulator.settings import BrokerSettings
from ..protocol.identity import TRADING_ROLES
from . import options
from .live import on_signals
from .run_flags import RunFlags, with_broker_flags


@with_broker_flags
def host(
    flags: RunFlags,
    broker: Annotated[str, typer.Option(metavar="URL", help=URL_FORMS.replace("[", r"\["))],
    roles: Annotated[
        list[str] | None,
        typer.Option("--role", metavar="ROLE", help=f"{', '.join(TRADING_ROLES)}. Default: all."),
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Take the agents' private data from this copy."),
    ] = None,
    allow: options.Allow = None,
    wait: options.Wait = 300,
    run: Annotated[str | None, typer.Option(hidden=True)] = None,
    child: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Carry agents for the runs on a broker that ask for hosts, until interrupted."""
    if "://" not in broker:
        raise InputError("--broker: a host needs the broker's address, such as mqtt://127.0.0.1")
    for role in set(roles or ()) - set(TRADING_ROLES):
        raise InputError(f"--role: {unknown('role', role, TRADING_ROLES)}")
    if scenario is not None:
        load(scenario, {})
    settings = BrokerSettings.of(broker=broker, wait=wait, **flags.settings())
    if child is not None:
        threading.Thread(target=_die_with_parent, daemon=True).start()
    worker = Worker(settings, roles or TRADING_ROLES, _say, scenario, run, child)

    async def serve() -> None:
        serving = asyncio.create_task(worker.serve())
        with on_signals(serving.cancel), suppress(asyncio.CancelledError):
            await serving

    on_event_loop(serve())


def _say(text: str) -> None:
    print(printable(text), flush=True)


def _die_with_parent() -> None:
    sys.stdin.read()
    os._exit(1)

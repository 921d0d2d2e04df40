"""The commands, and the exit codes of their errors."""

import sys
from collections.abc import Callable
from functools import wraps
from importlib import metadata
from typing import Annotated, Any

import typer

from ..broker.transport import BrokerError
from ..common.errors import InputError
from ..common.own_calls import CallLimit
from ..emulator.host import AgentError
from ..emulator.protocols import load_installed
from ..emulator.settings import RunSettings
from .compare import compare
from .examples import examples
from .host import host
from .log import log
from .margin import margin
from .replay import replay
from .report import report
from .reproduce import reproduce
from .run import run
from .schema import schema
from .solve import solve
from .stress import stress
from .summary import complain
from .sweep import sweep
from .watch import watch


def _limited(command: Callable[..., None]) -> Callable[..., None]:
    """Own code is also called outside any run, as when a scenario's utilities are checked."""

    @wraps(command)
    def limited(**given: Any) -> None:
        with CallLimit(given.get("timeout") or RunSettings.model_fields["timeout"].default):
            command(**given)

    return limited


app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
_INSPECTING = (log, replay, report, watch)
_EXPERIMENTS = (compare, margin, sweep, reproduce)
for command in (run, solve, examples, *_INSPECTING, *_EXPERIMENTS, host, stress, schema):
    app.command()(_limited(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shadowprice {metadata.version('shadowprice')}")
        raise typer.Exit


@app.callback()
def _shadowprice(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Emulate distributed pricing protocols over a real MQTT broker."""


def dispatch(arguments: list[str]) -> None:
    load_installed()
    try:
        app(arguments, prog_name="shadowprice")
    except (InputError, BrokerError, AgentError, OSError) as error:
        notes = getattr(error, "__notes__", ())
        complain(". ".join([str(error).removesuffix(".") if notes else str(error), *notes]))
        sys.exit(2 if isinstance(error, InputError) else 1)

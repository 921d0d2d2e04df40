"""The flags of a run, declared once for every command that runs a scenario.

A new flag is one more field of `RunFlags`. If `RunSettings` has a field of the same name, the flag
sets it. Any other flag changes the scenario, in `overrides`.
"""

import inspect
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from ..common.errors import InputError, quote
from ..emulator.settings import POLICY_SETTINGS, RunSettings
from ..scenario.document import parse_override
from ..scenario.faults import Impairment
from ..scenario.validation import first_complaint
from .options import BROKER, FAULTS, FREE_MODE, PLACEMENT, Allow, Client, setting

Command = Callable[..., None]


def _fault(metavar: str, text: str, panel: str = FAULTS) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


@dataclass(frozen=True)
class RunFlags:
    out: Annotated[Path | None, setting("out", "DIR")] = None
    method: Annotated[str | None, setting("method", "NAME")] = None
    step: Annotated[float | None, setting("step", "SIZE")] = None
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help=RunSettings.model_fields["parameters"].description),
    ] = None
    rounds: Annotated[int | None, setting("rounds", "N")] = None
    hold: Annotated[int | None, setting("hold", "N")] = None
    tolerance: Annotated[float | None, setting("tolerance", "GAP")] = None
    max_rounds: Annotated[int | None, setting("max_rounds", "N")] = None
    timeout: Annotated[float | None, setting("timeout", "SECONDS")] = None
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Fixes the scenario's draws and the faults.")
    ] = None
    set: Annotated[
        list[str] | None,
        typer.Option(metavar="TABLE.KEY=VALUE", help="Override a key of the scenario."),
    ] = None
    allow: Allow = None
    oracle: Annotated[bool, setting("oracle")] = False
    certify_every: Annotated[int | None, setting("certify_every", "N")] = None
    log_level: Annotated[str | None, setting("log_level", "auto|all|sample|none")] = None

    broker: Annotated[str | None, setting("broker", "URL", PLACEMENT)] = None
    client: Client = None
    wait: Annotated[float | None, setting("wait", "SECONDS", PLACEMENT)] = None
    hosts: Annotated[int | None, setting("hosts", "H", PLACEMENT)] = None
    remote: Annotated[list[str] | None, setting("remote", "ROLE[=N]", PLACEMENT)] = None
    external: Annotated[list[str] | None, setting("external", "NAME", PLACEMENT)] = None
    connections: Annotated[str | None, setting("connections", "N|each", PLACEMENT)] = None
    cohort: Annotated[int | None, setting("cohort", "K", PLACEMENT)] = None

    topic_prefix: Annotated[str | None, setting("topic_prefix", "LEVELS", BROKER)] = None
    client_id_prefix: Annotated[str | None, setting("client_id_prefix", "TEXT", BROKER)] = None
    max_keepalive: Annotated[int | None, setting("max_keepalive", "SECONDS", BROKER)] = None
    max_packet_size: Annotated[int | None, setting("max_packet_size", "BYTES", BROKER)] = None
    ca_file: Annotated[Path | None, setting("ca_file", "FILE", BROKER)] = None
    cert_file: Annotated[Path | None, setting("cert_file", "FILE", BROKER)] = None
    key_file: Annotated[Path | None, setting("key_file", "FILE", BROKER)] = None

    loss: Annotated[float | None, _fault("P", "The chance that a delivery is lost.")] = None
    duplicate: Annotated[float | None, _fault("P", "The chance that a delivery is made twice.")] = (
        None
    )
    delay: Annotated[float | None, _fault("MS", "Delay every delivery by this much.")] = None
    jitter: Annotated[
        float | None, _fault("MS", "Add up to this much at random, which reorders.")
    ] = None
    mode: Annotated[str | None, setting("mode", "sync|async|free", FAULTS)] = None
    patience: Annotated[float | None, setting("patience", "SECONDS", FAULTS)] = None

    period: Annotated[float | None, setting("period", "MS", FREE_MODE)] = None
    duration: Annotated[float | None, setting("duration", "SECONDS", FREE_MODE)] = None
    stagger: Annotated[bool, setting("stagger", None, FREE_MODE)] = False
    price_bits: Annotated[
        int | None, _fault("N", "Round the prices sent to N significant bits.", FREE_MODE)
    ] = None
    rate_bits: Annotated[
        int | None, _fault("N", "Round the rates sent to N significant bits.", FREE_MODE)
    ] = None
    noise: Annotated[
        float | None,
        _fault("FRACTION", "The error in the demand that a seller measures.", FREE_MODE),
    ] = None
    drift: Annotated[
        float | None, _fault("FRACTION", "The most that a clock runs fast or slow.", FREE_MODE)
    ] = None

    def settings(self) -> dict[str, Any]:
        """Keywords for `RunSettings.of`."""
        parameters = {"parameters": dict(map(_parameter, self.param))} if self.param else {}
        return self._given(RunSettings.model_fields) | parameters

    def overrides(self) -> dict[str, Any]:
        """What the flags change in the scenario."""
        try:
            Impairment.model_validate(faults := self._given(Impairment.model_fields))
        except ValidationError as error:
            name, cause = first_complaint(error)
            raise InputError(f"--{name.replace('_', '-')}: {cause}") from None
        keys = self._given(["seed"]) | {f"faults.{name}": value for name, value in faults.items()}
        return dict(map(parse_override, self.set or ())) | keys

    def _given(self, names: Collection[str]) -> dict[str, Any]:
        given = (f.name for f in fields(self) if getattr(self, f.name) is not f.default)
        return {name: getattr(self, name) for name in given if name in names}


def _parameter(text: str) -> tuple[str, Any]:
    if "=" not in text[1:]:
        raise InputError(f"--param {quote(text)}: expected NAME=VALUE")
    name, value = parse_override(text)
    with suppress(ValueError):  # TOML takes .5 for text.
        value = float(value) if isinstance(value, str) else value
    return name, value


def with_run_flags(*only: str, without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Add the flags named, or else all, to a command. It gets them as its parameter `flags`.

    A parameter of the command's own takes the place of the flag that has its name.
    """

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own["flags"]
        every = inspect.signature(RunFlags).parameters
        added = {name: every[name] for name in only or every if name not in (*own, *without)}

        @wraps(command)
        def with_flags(**given: Any) -> None:
            command(flags=RunFlags(**{name: given.pop(name) for name in added}), **given)

        with_flags.__signature__ = inspect.Signature([*(own | added).values()])  # pyright: ignore[reportAttributeAccessIssue]
        return with_flags

    return decorate


with_broker_flags = with_run_flags("client", *POLICY_SETTINGS)
"""For a command that connects to a broker, and runs no scenario."""

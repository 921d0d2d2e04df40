"""The flags that several commands share. Their help comes from the settings' descriptions."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from ..common.errors import InputError
from ..common.own_code import allow
from ..emulator.settings import RunSettings, SolveSettings
from ..scenario.document import parse_override
from ..scenario.faults import Impairment
from ..scenario.validation import first_complaint

_PLACEMENT = "Placement"
_FAULTS = "Faults"


def setting(
    name: str,
    metavar: str | None = None,
    panel: str | None = None,
    settings: type[RunSettings | SolveSettings] = RunSettings,
) -> Any:
    field = settings.model_fields[name]
    default = f" Default: {field.default}." if field.default else ""
    return typer.Option(
        f"--{name.replace('_', '-')}",
        help=f"{field.description}{default}".replace("[", r"\["),
        metavar=metavar,
        rich_help_panel=panel,
        show_default=False,
    )


def _allow(references: list[str] | None) -> list[str] | None:
    for reference in references or ():
        allow(reference)
    return references


def _fault(metavar: str, text: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_FAULTS, show_default=False)


ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Fixes the scenario's draws and the faults.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a key of the scenario."),
]
Allow = Annotated[
    list[str] | None,
    typer.Option(
        "--allow",
        metavar="MODULE:NAME",
        envvar="SHADOWPRICE_ALLOW",
        callback=_allow,
        help="Load this code of yours, which a scenario or a run names. May be repeated.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=1000, metavar="N", help="Runs at once. Default: one a core."),
]
Method = Annotated[str | None, setting("method", "NAME")]
Tolerance = Annotated[float | None, setting("tolerance", "GAP")]
MaxRounds = Annotated[int | None, setting("max_rounds", "N")]
Timeout = Annotated[float | None, setting("timeout", "SECONDS")]
LogLevel = Annotated[str | None, setting("log_level", "auto|all|sample|none")]
Broker = Annotated[str | None, setting("broker", "URL", _PLACEMENT)]
Client = Annotated[str | None, setting("client", "aiomqtt|gmqtt", _PLACEMENT)]
Wait = Annotated[float | None, setting("wait", "SECONDS", _PLACEMENT)]
Hosts = Annotated[int | None, setting("hosts", "H", _PLACEMENT)]
Remote = Annotated[list[str] | None, setting("remote", "ROLE[=N]", _PLACEMENT)]
Connections = Annotated[str | None, setting("connections", "N|each", _PLACEMENT)]
Cohort = Annotated[int | None, setting("cohort", "K", _PLACEMENT)]
Loss = Annotated[float | None, _fault("P", "The chance that a delivery is lost.")]
Duplicate = Annotated[float | None, _fault("P", "The chance that a delivery is made twice.")]
Delay = Annotated[float | None, _fault("MS", "Delay every delivery by this much.")]
Jitter = Annotated[float | None, _fault("MS", "Add up to this much at random, which reorders.")]
Mode = Annotated[str | None, setting("mode", "sync|async", _FAULTS)]
Patience = Annotated[float | None, setting("patience", "SECONDS", _FAULTS)]


def settings_among(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's flags that are settings of a run, which have the same names."""
    return {name: value for name, value in flags.items() if name in RunSettings.model_fields}


def overrides(
    assignments: list[str] | None,
    seed: int | None,
    loss: float | None = None,
    duplicate: float | None = None,
    delay: float | None = None,
    jitter: float | None = None,
) -> dict[str, Any]:
    """What the flags change in the scenario."""
    faults = {"loss": loss, "duplicate": duplicate, "delay": delay, "jitter": jitter}
    try:
        Impairment.model_validate({name: x for name, x in faults.items() if x is not None})
    except ValidationError as error:
        raise InputError("--{}: {}".format(*first_complaint(error))) from None
    flags = {"seed": seed} | {f"faults.{name}": value for name, value in faults.items()}
    given = {key: value for key, value in flags.items() if value is not None}
    return dict(map(parse_override, assignments or ())) | given

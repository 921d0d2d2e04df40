"""The flags that several commands share. Their help comes from the settings' descriptions."""

from typing import Annotated, Any

import typer

from ..emulator.loading import load
from ..emulator.settings import RunSettings, SolveSettings
from ..model.document import parse_override
from ..model.scenario import Scenario

_FAULTS = "Faults"


def setting(
    name: str,
    metavar: str | None = None,
    panel: str | None = None,
    settings: type[RunSettings | SolveSettings] = RunSettings,
) -> Any:
    field = settings.model_fields[name]
    default = (
        "" if field.default is None or field.default is False else f" Default: {field.default}."
    )
    return typer.Option(
        f"--{name.replace('_', '-')}",
        help=f"{field.description}{default}".replace("[", r"\["),
        metavar=metavar,
        rich_help_panel=panel,
        show_default=False,
    )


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
Timeout = Annotated[float | None, setting("timeout", "SECONDS")]
Loss = Annotated[float | None, _fault("P", "The chance that a delivery is lost.")]
Duplicate = Annotated[float | None, _fault("P", "The chance that a delivery is made twice.")]
Delay = Annotated[float | None, _fault("MS", "Delay every delivery by this much.")]
Jitter = Annotated[float | None, _fault("MS", "Add up to this much at random, which reorders.")]
Mode = Annotated[str | None, setting("mode", "sync|async", _FAULTS)]
Patience = Annotated[float | None, setting("patience", "SECONDS", _FAULTS)]


def scenario_from(
    name: str, assignments: list[str] | None, seed: int | None, **faults: float | None
) -> Scenario:
    overrides = dict(map(parse_override, assignments or ()))
    flags = {"seed": seed} | {f"faults.{key}": value for key, value in faults.items()}
    return load(name, overrides | {key: value for key, value in flags.items() if value is not None})

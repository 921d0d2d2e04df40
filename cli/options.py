"""The arguments and flags that several commands share. Those of a run are in `run_flags`."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from ..common.own_code import allow
from ..emulator.settings import RunSettings, SolveSettings

PLACEMENT = "Placement"
BROKER = "A broker of your own"
FAULTS = "Faults"
FREE_MODE = "Free mode"


def setting(
    name: str,
    metavar: str | None = None,
    panel: str | None = None,
    settings: type[RunSettings | SolveSettings] = RunSettings,
) -> Any:
    """The flag for a setting, with its description and its default as the help."""
    field = settings.model_fields[name]
    default = f" Default: {field.default}." if field.default and not field.default_factory else ""
    return typer.Option(
        f"--{name.replace('_', '-')}",
        help=f"{field.description}{default}".replace("[", r"\["),
        metavar=metavar,
        rich_help_panel=panel,
        show_default=False,
    )


def allow_flag(load: Callable[[list[str] | None], list[str] | None], meaning: str) -> Any:
    return typer.Option(
        "--allow",
        metavar="MODULE:NAME",
        envvar="SHADOWPRICE_ALLOW",
        callback=load,
        help=f"{meaning} May be repeated.",
    )


def _allow(references: list[str] | None) -> list[str] | None:
    for reference in references or ():
        allow(reference)
    return references


ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled example's name.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.")]
Allow = Annotated[
    list[str] | None,
    allow_flag(_allow, "Load this code of yours, which a scenario or a run names."),
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=1000, metavar="N", help="Runs at once. Default: one a core."),
]
Client = Annotated[str | None, setting("client", "aiomqtt|gmqtt", PLACEMENT)]
Wait = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to wait for the broker to come up.")
]

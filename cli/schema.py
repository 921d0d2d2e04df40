"""`shadowprice schema`."""

import json
from typing import Annotated

import typer

from ..common.errors import InputError, unknown
from ..emulator.protocols import PROTOCOLS
from ..protocol.codec import schemas
from ..scenario.schema import scenario_schema


def schema(
    kind: Annotated[
        str | None, typer.Argument(metavar="[KIND]", help="scenario, or one kind of message.")
    ] = None,
) -> None:
    """Print the JSON Schemas of the messages, or that of a scenario file."""
    by_kind = schemas()
    if kind == "scenario":
        by_kind[kind] = scenario_schema({name: entry.tables for name, entry in PROTOCOLS.items()})
    if kind is not None and kind not in by_kind:
        raise InputError(unknown("kind", kind, ["scenario", *by_kind]))
    print(json.dumps(by_kind[kind] if kind else by_kind, indent=2))

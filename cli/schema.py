"""`shadowprice schema`."""

import json
from typing import Annotated

import typer

from ..model.errors import InputError, unknown
from ..protocol.codec import schemas


def schema(
    kind: Annotated[str | None, typer.Argument(metavar="[KIND]", help="One kind only.")] = None,
) -> None:
    """Print the JSON Schemas of the messages."""
    by_kind = schemas()
    if kind is not None and kind not in by_kind:
        raise InputError(unknown("kind", kind, by_kind))
    print(json.dumps(by_kind[kind] if kind else by_kind, indent=2))

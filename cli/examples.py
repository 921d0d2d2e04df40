"""`shadowprice examples`."""

from typing import Annotated

import typer

from ..common.errors import InputError, unknown
from ..emulator import loading


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the bundled examples, or print one to start from."""
    texts = {example: path.read_text("utf-8") for example, path in loading.examples().items()}
    if name is None:
        for example, text in texts.items():
            print(f"{example:<{max(map(len, texts))}}  {text.splitlines()[0].removeprefix('# ')}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(unknown("example", name, texts))

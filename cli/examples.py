"""`shadowprice examples`."""

from importlib import resources
from typing import Annotated

import typer

from ..common.errors import InputError, unknown
from ..emulator import loading


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print.")] = None,
) -> None:
    """List the bundled examples, or print one to start from."""
    texts = {example: path.read_text("utf-8") for example, path in loading.examples().items()}
    about = {example: text.splitlines()[0].removeprefix("# ") for example, text in texts.items()}
    about["notebook"] = "No scenario, but a Jupyter notebook. Save it as tour.ipynb."
    texts["notebook"] = (resources.files("shadowprice.examples") / "notebook.ipynb").read_text()
    if name is None:
        for example, line in about.items():
            print(f"{example:<{max(map(len, about))}}  {line}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise InputError(unknown("example", name, texts))

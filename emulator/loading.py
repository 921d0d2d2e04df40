"""Finding a scenario: a file, or a bundled example by its name."""

import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from ..model.document import Document, read_document
from ..model.errors import InputError, unknown
from ..model.scenario import Scenario, read_scenario
from .protocols import PROTOCOLS


def examples() -> dict[str, Path]:
    folder = Path(str(resources.files("shadowprice.examples")))
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load(scenario: str | os.PathLike[str], overrides: Mapping[str, Any]) -> Scenario:
    path, name = Path(scenario), os.fspath(scenario)
    looks_like_a_name = name == path.stem
    if looks_like_a_name and not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        if name not in examples():
            raise InputError(f"no such file, and {unknown('example', name, examples())}")
        path = examples()[name]
    return read_scenario(read_document(path).override(overrides), PROTOCOLS)


def crowd(protocol: str, users: int, overrides: Mapping[str, Any]) -> Scenario:
    """A generated scenario with that many users or sources."""
    if protocol not in PROTOCOLS:
        raise InputError(f"--protocol: {unknown('protocol', protocol, PROTOCOLS)}")
    content = {"protocol": protocol, **PROTOCOLS[protocol].crowd(users)}
    return read_scenario(Document(Path("stress"), content).override(overrides), PROTOCOLS)

"""Finding a scenario: a file, or a bundled example by its name."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from ..common.errors import InputError, quote, unknown
from ..common.limits import MAX_NESTING
from ..scenario.document import Document, read_document
from ..scenario.python_values import as_content
from ..scenario.scenario import Scenario, read_scenario
from .protocols import PROTOCOLS, load_installed


def examples() -> dict[str, Path]:
    folder = Path(str(resources.files("shadowprice.examples")))
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def locate(scenario: str | os.PathLike[str]) -> Path:
    path, name = Path(scenario), os.fspath(scenario)
    looks_like_a_name = name == path.stem
    if looks_like_a_name and not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        if name not in examples():
            raise InputError(f"no such file, and {unknown('example', name, examples())}")
        path = examples()[name]
    return path


def load(scenario: str | os.PathLike[str] | Scenario, overrides: Mapping[str, Any]) -> Scenario:
    if not isinstance(scenario, Scenario):
        return read(read_document(locate(scenario)), overrides)
    if not overrides:
        return scenario
    return read(Document(scenario.path, _with_new_tables(scenario.content)), overrides)


def checked(scenario: object) -> Scenario:
    if not isinstance(scenario, Scenario):
        raise InputError(f"expected a scenario from load or build, not {quote(scenario)}")
    return scenario


def build(content: Mapping[str, Any]) -> Scenario:
    """From Python's values, in place of a file's."""
    return read(Document(Path("scenario"), as_content(content)), {})


def generate(protocol: str, users: int, overrides: Mapping[str, Any]) -> Scenario:
    """A generated scenario with that many users or sources."""
    generators = {name: entry.generate for name, entry in PROTOCOLS.items() if entry.generate}
    if protocol not in generators:
        raise InputError(f"--protocol: {unknown('protocol', protocol, generators)}")
    content = {"protocol": protocol, **generators[protocol](users)}
    return read(Document(Path("stress"), content), overrides)


def read(document: Document, overrides: Mapping[str, Any]) -> Scenario:
    load_installed()
    content = _with_new_tables(document.override(as_content(overrides)).content)
    return replace(read_scenario(document, PROTOCOLS), content=content)


def _with_new_tables(content: Mapping[str, Any], depth: int = MAX_NESTING) -> dict[str, Any]:
    """Overrides and readers change tables in place, and never a column."""
    return {
        key: _with_new_tables(value, depth - 1) if depth and isinstance(value, dict) else value
        for key, value in content.items()
    }

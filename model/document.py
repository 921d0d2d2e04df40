"""A scenario file as parsed TOML, with the command line's overrides applied."""

import tomllib
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from .errors import InputError, quote, unknown
from .files import read_text


@dataclass
class Document:
    """What the readers of one scenario share."""

    path: Path
    content: dict[str, Any]
    seed: int = 0
    resolved: dict[str, Any] = field(default_factory=dict)
    """The same scenario with every file read and every draw made."""
    notes: list[str] = field(default_factory=list)
    """What the user should know although it is no error, such as skipped rows."""

    def error(self, key: str, cause: object) -> InputError:
        return InputError(f"{self.path}: {key}: {cause}")

    def random(self, key: str) -> np.random.Generator:
        """A stream for each column, so that editing one leaves the others' draws alone."""
        return np.random.default_rng([self.seed, zlib.crc32(key.encode())])

    def keyed(self, key: str, given: object, known: Collection[str]) -> dict[str, Any]:
        """Check that `given` is a table that has only known keys."""
        if not isinstance(given, dict):
            raise self.error(key, f"expected a table, not {quote(given)}")
        for name in given:
            if name not in known:
                raise self.error(key, unknown("key", name, known))
        return given

    def override(self, overrides: Mapping[str, Any]) -> Self:
        """Set values by their dotted keys."""
        for key, value in overrides.items():
            *tables, last = key.split(".")
            target = self.content
            for name in tables:
                target = target.setdefault(name, {})
                if not isinstance(target, dict):
                    raise self.error(key, f"cannot be set, because {quote(name)} is not a table")
            target[last] = value
        return self


def read_document(path: Path) -> Document:
    try:
        return Document(path, tomllib.loads(read_text(path)))
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def parse_override(assignment: str) -> tuple[str, Any]:
    """Split `table.key=value`. The value is TOML, or else plain text."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {quote(assignment)}: expected table.key=value")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), text.strip()

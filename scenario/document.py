"""A scenario file as parsed TOML, with the command line's overrides applied."""

import re
import tomllib
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..common.errors import InputError, quote, unknown
from ..common.limits import MAX_NESTING
from .files.graphs import Topology
from .files.reading import Reading
from .files.text import check_code_page, decode, read_bytes

_LONG_KEY = re.compile(
    rf"(?:\.[ \t]*+(?:[\w-]++|\"[^\"\n]*+\"|'[^'\n]*+')[ \t]*+){{{MAX_NESTING}}}"
)
"""The parser's work grows with the square of a dotted key's parts."""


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

    tables: Mapping[str, Collection[str]] = field(default_factory=dict)
    """The keys of each table that the protocol has."""
    initial: dict[str, np.ndarray] = field(default_factory=dict)
    """By role, the first prices or rates, where the tables give them."""
    timing: dict[tuple[str, str], np.ndarray] = field(default_factory=dict)
    """By role and key, the columns for free mode: `period`, `latency` and `buffer`."""
    readings: dict[str, Reading] = field(default_factory=dict)
    topology: Topology | None = None
    """Where the links come from one."""

    def reading(self, file: str) -> Reading:
        """The account of a file that the scenario names."""
        return self.readings.setdefault(file, Reading(self.path.parent / file, file, self.note))

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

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
    text, guessed = decode(read_bytes(path), path)
    try:
        if _LONG_KEY.search(text):
            raise RecursionError
        document = Document(path, tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{path}: lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if guessed:
        check_code_page(repr(document.content), path, document.note, "save it as UTF-8")
    return document


def parse_override(assignment: str) -> tuple[str, Any]:
    """Split `table.key=value`. The value is TOML, or else plain text."""
    key, equals, text = assignment.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {quote(assignment)}: expected table.key=value")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), text.strip()

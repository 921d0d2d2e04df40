"""A whole scenario file: its problem, its slots, its faults and its events."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import tomli_w

from ..common.errors import quote, unknown
from ..common.own_code import is_reference
from ..model.events import Event, infeasibility_after
from ..model.problem import Conditions, Problem
from .document import Document
from .events import read_events
from .faults import Faults, read_faults
from .selection import Directory
from .slots import Slots, load_traces, read_slots

FORMAT = 1

_MOST_VALUES_AS_TEXT = 200_000
"""With more, more copies are one file, and take seconds to write and to read."""
_COMMON_KEYS = ("protocol", "format", "seed", "faults", "events", "time")


class Reader(Protocol):
    """How one protocol's tables become its problem."""

    @property
    def tables(self) -> Mapping[str, Collection[str]]: ...

    def read(self, document: Document, /) -> Problem: ...


@dataclass(frozen=True)
class Scenario:
    path: Path
    protocol: str
    seed: int
    notes: tuple[str, ...]
    problem: Problem = field(repr=False)
    slots: Slots | None = field(repr=False)
    faults: Faults = field(repr=False)
    events: tuple[Event, ...] = field(repr=False)
    resolved: Mapping[str, Any] = field(repr=False)
    initial: Mapping[str, np.ndarray] = field(default_factory=dict, repr=False)
    timing: Mapping[tuple[str, str], np.ndarray] = field(default_factory=dict, repr=False)
    files: tuple[str, ...] = field(default=(), kw_only=True, repr=False)
    """A line for each file that it names: what was taken, and what was left out."""
    content: Mapping[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    """As it was given, with no file read and no draw made, to be read again with other values."""

    @property
    def own_code(self) -> list[str]:
        """The user's own utilities that it names, as module:name."""
        tables = (table for table in self.resolved.values() if isinstance(table, dict))
        kinds = (kind for table in tables for kind in _distinct(table.get("utility", [])))
        return sorted(set(filter(is_reference, kinds)))

    def infeasibility(self) -> str | None:
        problem, slots = self.problem, self.slots
        if slots and slots.fading and problem.fading_can_starve:
            for slot in range(slots.count):
                if cause := problem.under(Conditions(fading=slots.factors(slot))).infeasibility():
                    return f"in slot {slot:,}, {cause}"
            return infeasibility_after(self.events, problem)
        return problem.infeasibility() or infeasibility_after(self.events, problem)

    def to_toml(self) -> str:
        """A copy that needs no other file and makes no draw."""
        return tomli_w.dumps(_plain(self.resolved))

    def save(self, path: Path) -> None:
        """As `to_toml`, but with each long column of numbers in a .npy file beside it."""
        content = dict(self.resolved)
        for name, table in self.resolved.items():
            for key, column in table.items() if isinstance(table, dict) else ():
                if isinstance(column, np.ndarray) and column.size > _MOST_VALUES_AS_TEXT:
                    np.save(path.with_name(file := f"{name}.{key}.npy"), column)
                    content[name] = content[name] | {key: {"file": file}}
        path.write_text(tomli_w.dumps(_plain(content)), "utf-8")


def read_scenario(document: Document, readers: Mapping[str, Reader]) -> Scenario:
    content = document.content
    if content.get("format", FORMAT) != FORMAT:
        cause = f"this version reads format {FORMAT}, not {quote(content['format'])}"
        raise document.error("format", cause)
    protocol = _protocol(document, readers)
    document.tables = readers[protocol].tables
    known = (*_COMMON_KEYS, *document.tables)
    for key, value in content.items():
        if key not in known:
            what = "table" if isinstance(value, dict) else "key"
            raise document.error(f"protocol {quote(protocol)}", unknown(what, key, known))
    document.seed = content.get("seed", 0)
    if type(document.seed) is not int or not 0 <= document.seed < 2**63:
        cause = f"expected a whole number from 0 to 2^63 - 1, not {quote(document.seed)}"
        raise document.error("seed", cause)
    document.resolved.update(format=FORMAT, protocol=protocol, seed=document.seed)
    load_traces(document)
    problem = readers[protocol].read(document)
    slots = read_slots(document, problem)
    directory = Directory(document, problem.populations)
    faults, events = read_faults(document, directory), read_events(document, directory, problem)
    path, seed, notes = document.path, document.seed, tuple(document.notes)
    columns = document.resolved, document.initial, document.timing
    files = tuple(map(str, document.readings.values()))
    return Scenario(
        path, protocol, seed, notes, problem, slots, faults, events, *columns, files=files
    )


def _protocol(document: Document, readers: Mapping[str, Reader]) -> str:
    protocol = document.content.get("protocol")
    if protocol is None:
        cause = f"this key is missing; put one of {', '.join(readers)} above the first table"
        raise document.error("protocol", cause)
    if not isinstance(protocol, str) or protocol not in readers:
        raise document.error("protocol", unknown("protocol", protocol, readers))
    return protocol


def _distinct(column: str | list[str] | dict[str, Any]) -> set[str]:
    if isinstance(column, dict):
        return set(column["choice"])
    return {column} if isinstance(column, str) else set(column)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

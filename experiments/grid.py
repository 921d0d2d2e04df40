"""The points of a sweep: every combination of the varied values."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..common.errors import InputError, quote
from ..emulator.settings import FREE_MODE_SETTINGS, RunSettings
from ..scenario.document import parse_override
from ..scenario.faults import Impairment

MAX_POINTS = 100_000

Point = dict[str, Any]

_PARAMETER = "param."
_RANGE = re.compile(r"(\d{1,15})\.\.(\d{1,15})", re.ASCII)


@dataclass(frozen=True)
class Grid:
    axes: dict[str, list[Any]]

    @classmethod
    def parse(cls, assignments: Iterable[str]) -> Self:
        axes: dict[str, list[Any]] = {}
        for assignment in assignments:
            key, _, text = (part.strip() for part in assignment.partition("="))
            if not (key and (values := _values(text))):
                raise InputError(f"--vary {quote(assignment)}: expected table.key=a,b,c")
            if key in axes:
                raise InputError(f"--vary {key}: the key is given twice")
            axes[key] = values
        return cls.of(axes)

    @classmethod
    def of(cls, axes: dict[str, list[Any]]) -> Self:
        if not axes:
            raise InputError("--vary: name a key to vary")
        for key, values in axes.items():
            if not values:
                raise InputError(f"--vary {key}: it has no values")
            if len(set(map(repr, values))) < len(values):
                raise InputError(f"--vary {key}: one of its values is given twice")
        if math.prod(map(len, axes.values())) > MAX_POINTS:
            raise InputError(f"--vary: past the limit of {MAX_POINTS:,} runs")
        return cls(axes)

    def __iter__(self) -> Iterator[Point]:
        for values in itertools.product(*self.axes.values()):
            yield dict(zip(self.axes, values, strict=True))


def applied(
    point: Point, overrides: Mapping[str, Any], settings: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario's overrides and the run's settings at this point."""
    overrides, settings = dict(overrides), dict(settings)
    for key, value in point.items():
        if (name := key.replace("-", "_")) in RunSettings.model_fields and key != "out":
            settings[name] = value
        elif key.startswith(_PARAMETER):
            name = key.removeprefix(_PARAMETER)
            settings["parameters"] = {**settings.get("parameters", {}), name: value}
        else:
            overrides[f"faults.{name}" if name in Impairment.model_fields else key] = value
    if point.get("mode", "free") != "free":
        settings = {key: x for key, x in settings.items() if key not in FREE_MODE_SETTINGS}
    return overrides, settings


def _values(text: str) -> list[Any]:
    """A TOML list without its brackets, or plain words, or a range of whole numbers."""
    if isinstance(listed := parse_override(f"values=[{text}]")[1], list):
        return listed
    values = []
    for word in filter(None, map(str.strip, text.split(","))):
        if ends := _RANGE.fullmatch(word):
            values += range(int(ends[1]), int(ends[2]) + 1)[: MAX_POINTS + 1]
        elif re.fullmatch(r"-?\.\d+", word, re.ASCII):
            values.append(float(word))
        else:
            values.append(parse_override(f"value={word}")[1])
    return values

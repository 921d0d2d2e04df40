"""A sweep's folder. Each row is on disk as soon as its run has ended."""

import csv
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.own_code import digest
from ..common.text import spreadsheet_text
from ..emulator.result import FORMAT
from .grid import Point

Row = dict[str, Any]

OUTCOMES = ("status", "objective", "gap", "rounds", "messages", "seconds", "bound", "reason")
_ITERATES = ("stability", "last_gap")
"""The rows of the first release lack these."""
COLUMNS = (*OUTCOMES, *_ITERATES)


def key_of(point: Point) -> str:
    return json.dumps(point, sort_keys=True, default=str)


class Journal:
    def __init__(self, folder: Path, varied: Sequence[str], fixed: dict[str, Any]) -> None:
        """`fixed` is all else that shapes a row. A folder resumes only if that is the same."""
        self.folder, self._columns = folder, [*varied, *COLUMNS]
        self._path, self._table = folder / "rows.jsonl", folder / "results.csv"
        self.rows: dict[str, Row] = {}
        self._digest = cache(digest)
        try:
            self._check(json.loads(key_of({"format": FORMAT, "varied": sorted(varied), **fixed})))
            with self._path.open("a+b") as file:
                file.seek(0)
                self._read(lines := file.readlines())
                if lines and not lines[-1].endswith(b"\n"):
                    file.write(b"\n")
        except OSError as error:
            raise InputError(f"--out {folder}: {error.strerror}") from None

    def is_done(self, point: Point) -> bool:
        return (row := self._row(point)) is not None and row["status"] != "failed"

    def add(self, point: Point, outcome: Row) -> None:
        self.rows[key_of(point)] = outcome
        with self._path.open("a") as file:
            file.write(f'{{"point":{key_of(point)},"outcome":{json.dumps(outcome)}}}\n')
        with self._table.open("a", newline="", encoding="utf-8") as file:
            csv.writer(file).writerow(self._cells(point | outcome))

    def tabulate(self, points: Iterable[Point]) -> list[Row]:
        """Write results.csv anew, with the rows that these points have, in their order."""
        rows = [point | row for point in points if (row := self._row(point))]
        partial = self._table.with_suffix(".part")
        with partial.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([map(_cell, self._columns), *map(self._cells, rows)])
        partial.replace(self._table)
        return rows

    def _row(self, point: Point) -> Row | None:
        """None too if the own code that it ran has changed since."""
        row = self.rows.get(key_of(point))
        return (
            row if row and all(self._digest(r) == old for r, old in row["code"].items()) else None
        )

    def _cells(self, row: Row) -> list[object]:
        return [_cell(row.get(column)) for column in self._columns]

    def _check(self, header: dict[str, Any]) -> None:
        """An empty folder gets this header, and any other must have it."""
        path = self.folder / "sweep.json"
        self.folder.mkdir(parents=True, exist_ok=True)
        if not any(self.folder.iterdir()):
            path.write_text(json.dumps(header))
        try:
            found = dict(json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            raise InputError(f"--out {self.folder}: it is neither empty nor a sweep") from None
        if changed := [key for key in header if found.get(key) != header[key]]:
            cause = f"it holds a sweep that differs in its {changed[0]}; name a new folder"
            raise InputError(f"--out {self.folder}: {cause}")

    def _read(self, lines: list[bytes]) -> None:
        for line in lines:
            with suppress(ValueError, LookupError, TypeError):  # A cut line's run is done again.
                point, outcome = itemgetter("point", "outcome")(json.loads(line))
                row = {key: outcome[key] for key in OUTCOMES} | {"code": dict(outcome["code"])}
                self.rows[key_of(point)] = row | {key: outcome.get(key) for key in _ITERATES}


def _cell(value: object) -> object:
    if isinstance(value, list | dict | bool):
        return json.dumps(value, default=str)
    return spreadsheet_text(value) if isinstance(value, str) else value

"""A sweep: one scenario, run at every point of a grid."""

import hashlib
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.own_code import allow, digest, is_reference
from ..emulator.loading import load, locate
from ..emulator.settings import BrokerSettings, RunSettings, SolveSettings
from ..scenario.document import read_document
from ..scenario.scenario import Scenario
from .grid import Grid, Point, applied
from .journal import COLUMNS, OUTCOMES, Journal, Row, key_of
from .methods import share_of
from .session_workers import ThisProcess
from .trial import Trial
from .workers import Workers

_POINTS_TRIED_FIRST = 50


@dataclass(frozen=True)
class Sweep:
    scenario: str | Scenario
    grid: Grid
    out: Path
    overrides: Mapping[str, Any]
    settings: Mapping[str, Any]
    solves: bool
    keeps_runs: bool

    def check(self) -> None:
        """A slip that no point gets past is refused here, and does not fill the table."""
        for key in (key for key in self.grid.axes if f"faults.{key}" in self.grid.axes):
            raise InputError(f"--vary: {key} and faults.{key} are one key")
        for method in filter(is_reference, map(str, self.grid.axes.get("method", ()))):
            allow(method)
        errors = []
        for point in islice(self.grid, _POINTS_TRIED_FIRST):
            try:
                self._trial(point)
                break
            except InputError as error:
                errors.append(error)
        else:
            raise errors[0]

    def open(self) -> Journal:
        self.check()
        settings = {k: v for k, v in self.settings.items() if k not in BrokerSettings.model_fields}
        settings |= {"solve": self.solves, "simulated": self.settings.get("broker") == "sim"}
        fixed = {"scenario": self._fingerprint(), "overrides": self.overrides, "settings": settings}
        return Journal(self.out, list(self.grid.axes), fixed)

    def run(self, journal: Journal, workers: Workers) -> Iterator[Row]:
        """Yield the row of each point that is not done yet. A failed one is tried again."""
        journal.tabulate(filter(journal.is_done, self.grid))
        pending = [point for point in self.grid if not journal.is_done(point)]
        for at, row in self.outcomes(pending, workers):
            journal.add(pending[at], row)
            yield pending[at] | row

    def outcomes(
        self, points: Sequence[Point], workers: Workers | ThisProcess
    ) -> Iterator[tuple[int, Row]]:
        """As they come, each with the number of its point."""
        for at, outcome in workers.each(_outcome, enumerate(map(self._job, points))):
            yield at, _failure(outcome) if isinstance(outcome, BaseException) else outcome

    def _job(self, point: Point) -> Trial | InputError:
        try:
            return self._trial(point)
        except InputError as error:
            return error

    def _trial(self, point: Point) -> Trial:
        overrides, settings = applied(point, self.overrides, self.settings)
        if self.keeps_runs:
            settings["out"] = (self.out / "runs" / _folder_name(point)).resolve()
        scenario = load(self.scenario, overrides)
        if "method" in point and not self.solves:
            methods = list(map(str, self.grid.axes["method"]))
            settings = share_of(str(point["method"]), methods, scenario.protocol, settings)
        checked = (SolveSettings if self.solves else RunSettings).of(**settings)
        (trial := Trial(scenario, checked)).check()
        return trial

    def _fingerprint(self) -> str:
        """Of the scenario, and of the files that it names."""
        assert isinstance(self.scenario, str), "only the sweep of a file can be resumed"
        document = read_document(locate(self.scenario)).override(self.overrides)
        whole = hashlib.sha256(key_of(document.content).encode())
        for name in _files_in(document.content):
            with suppress(OSError, ValueError):
                if (path := document.path.parent / name).is_file():
                    with path.open("rb") as file:
                        whole.update(hashlib.file_digest(file, "sha256").digest())
        return whole.hexdigest()


def _files_in(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _files_in(item, name)
    elif isinstance(value, list) and key in ("file", "trace"):
        for item in value:
            yield from _files_in(item, key)
    elif isinstance(value, str) and key in ("file", "demands"):
        yield value


def _folder_name(point: Point) -> str:
    words = "_".join(f"{key}={value}" for key, value in point.items())
    plain = "".join(c if c.isalnum() or c in "=._-" else "-" for c in words)[:80]
    return f"{plain}_{hashlib.sha256(key_of(point).encode()).hexdigest()[:8]}"


def _outcome(job: Trial | InputError) -> Row:
    if isinstance(job, InputError):
        raise job
    if out := getattr(job.settings, "out", None):
        shutil.rmtree(out, ignore_errors=True)  # An earlier try may have left half of it.
    result = job.carry_out()
    code = {reference: digest(reference) for reference in job.own_code}
    iterates = {"stability": result.stability, "last_gap": result.last and result.last.gap}
    return {key: getattr(result, key) for key in OUTCOMES} | iterates | {"code": code}


def _failure(error: BaseException) -> Row:
    reason = str(error) or repr(error)
    return dict.fromkeys(COLUMNS) | {"status": "failed", "reason": reason, "code": {}}

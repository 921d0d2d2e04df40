"""The run folder. docs/results.md describes its files."""

import csv
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from importlib import metadata
from pathlib import Path

import numpy as np

from ..agents.monitor.events import SlotEnded
from ..common import locks
from ..common.errors import InputError
from ..model.problem import Allocation
from ..protocol.control import Progress
from ..protocol.identity import Roster
from ..scenario.scenario import Scenario
from .allocation_csv import allocation_csv
from .result import FORMAT, Result, strict_json
from .settings import RunSettings

_EXCERPT_BYTES = 200
_BETWEEN_FLUSHES = 0.25
"""Seconds, within a round. Fewer lose less of the log to a crash, and cost more system calls."""


def check_vacant(out: Path | None) -> None:
    with _refusing(out):
        if out is not None and out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise InputError(
                f"--out {out}: it exists, and a run never overwrites; name a new folder"
            )


@contextmanager
def _refusing(out: Path | None) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"--out {out or 'runs'}: {cause}") from None


def claim(out: Path | None, name: str) -> Path:
    """Make this folder, or else a new one in runs/."""
    with _refusing(out):
        return _make(out, name)


def _make(out: Path | None, name: str) -> Path:
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)
        return out
    label = re.sub(r"[^\w-]+", "-", name)[:40]
    stem = f"{datetime.now():%Y%m%d-%H%M%S}-{label}"
    Path("runs").mkdir(exist_ok=True)
    for attempt in itertools.count(1):
        with suppress(FileExistsError):
            path = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
            path.mkdir()
            return path
    raise AssertionError


class RunFolder:
    def __init__(
        self, scenario: Scenario, settings: RunSettings, run: str, agents: Iterable[str]
    ) -> None:
        self._problem, self._slots = scenario.problem, scenario.slots
        header = {
            "format": FORMAT,
            "version": metadata.version("shadowprice"),
            "run": run,
            "agents": (roster := Roster.of(agents)) and roster.model_dump(),
            "settings": settings.model_dump(mode="json") | {"broker": settings.broker_name},
        }
        self._lines, self._flush_at, self._last_message = 0, 0.0, (0, "")
        # In this order, the folder can be read whenever the process is killed.
        with _refusing(settings.out), ExitStack() as files:
            path = self.path = _make(settings.out, scenario.path.stem)
            self._log = files.enter_context((path / "messages.jsonl").open("xb", 1 << 18))
            self._rounds = files.enter_context((path / "rounds.csv").open("x", newline=""))
            self._checkpoints = files.enter_context((path / "checkpoints.csv").open("xb", 0))
            self._checkpoints.write(b"line,topic\n")
            locks.hold(sign_of_life := files.enter_context((path / "run.json").open("x")))
            print(json.dumps(header), file=sign_of_life, flush=True)
            scenario.save(partial := path / "scenario.toml.part")
            partial.replace(path / "scenario.toml")
            self._files = files.pop_all()
        self._round_rows = csv.writer(self._rounds)
        self._round_rows.writerow(("round", "exchanges", "time", "objective", "bound", "gap"))

    def log_message(self, time: float, topic: str, payload: bytes) -> None:
        """The payload is valid JSON and its topic plain ASCII, so neither needs encoding."""
        one_line = payload.replace(b"\n", b" ").replace(b"\r", b" ")
        self._lines += 1
        self._last_message = self._lines, topic
        self._log.write(
            b'{"time":%.6f,"topic":"%b","payload":%b}\n' % (time, topic.encode(), one_line)
        )
        if time >= self._flush_at:
            self._flush_at = time + _BETWEEN_FLUSHES
            self._log.flush()

    def log_drop(self, time: float, topic: str, payload: bytes, reason: str) -> None:
        entry = {
            "time": round(time, 6),
            "topic": topic[:_EXCERPT_BYTES],
            "payload": None,
            "dropped": reason,
            "excerpt": payload[:_EXCERPT_BYTES].decode(errors="replace"),
        }
        self._lines += 1
        self._log.write(json.dumps(entry).encode() + b"\n")

    def log_round(self, progress: Progress) -> None:
        p, sign = progress, self._problem.sign
        sums = (None if x is None else sign * x for x in (p.objective, p.bound))
        self._round_rows.writerow((p.round, p.exchanges, f"{p.time:.6f}", *sums, p.gap))
        self._rounds.flush()
        self._log.flush()
        self._checkpoints.write("{},{}\n".format(*self._last_message).encode())

    def log_slot(self, ended: SlotEnded, allocation: Allocation) -> None:
        certificate, sign = ended.certificate, self._problem.sign
        entry = {
            "slot": certificate.slot,
            "time": self._slots and round((certificate.slot or 0) * self._slots.seconds, 12),
            "round": certificate.primal and certificate.primal.round,
            "rounds": ended.rounds,
            "objective": sign * certificate.objective,
            "bound": certificate.dual and sign * certificate.dual.bound,
            "gap": certificate.gap,
            "allocation": allocation,
        }
        with (self.path / "slots.jsonl").open("a") as file:
            file.write(strict_json(entry) + "\n")

    def finish(self, result: Result) -> None:
        try:
            with self._log, self._rounds:
                with (self.path / "allocation.csv").open("w", newline="", encoding="utf-8") as file:
                    file.writelines(allocation_csv(self._problem, result.allocation or {}))
                for name, values in result.arrays_in_files().items():
                    np.save(self.path / name, values)
                result.save_trace(self.path)
            # Whoever follows the run takes this file as the sign that all are complete.
            (partial := self.path / "result.json.part").write_text(result.to_json() + "\n")
            partial.replace(self.path / "result.json")
        except OSError as error:
            raise OSError(f"cannot write the run folder {self.path}: {error.strerror}") from None
        finally:
            self.close()

    def close(self) -> None:
        """Without `finish`, readers then take the run for crashed."""
        with suppress(OSError):
            self._files.close()
